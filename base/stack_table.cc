// Adding holds the lock, which guards the buckets and `next_in_bucket`. Reading takes none: it uses
// only `pc` and `callers`, which are written once, before the node's id is returned, and the nodes
// never move. A reader has its id from whoever added the stack, or added it itself, and so sees
// those stores. A node's callers are older than it, so every walk ends.
#include "base/stack_table.h"

#include <algorithm>
#include <ranges>

#include "base/arena.h"
#include "base/fatal.h"
#include "base/hash.h"
#include "base/pages.h"

namespace heddle::base {
namespace {

constexpr StackId only_omitted_frames{1};

constexpr std::size_t index_of(StackId stack) { return static_cast<std::size_t>(stack); }

constinit StackTable shared_table;

}  // namespace

StackTable& stack_table() { return shared_table; }

StackId StackTable::extend(StackId callers, Pc pc) {
  const Hold hold(lock_);
  return extend_locked(callers, pc);
}

StackId StackTable::add(std::span<const Pc> frames) {
  const Hold hold(lock_);
  StackId stack = StackId::empty;
  for (const Pc pc : frames | std::views::reverse) stack = extend_locked(stack, pc);
  return stack;
}

std::span<Pc> StackTable::frames(StackId stack, std::span<Pc> buffer) const {
  std::size_t count = 0;
  for (; stack != StackId::empty && count < buffer.size(); count++) {
    const Node& node = nodes_[index_of(stack)];
    buffer[count] = node.pc;
    stack = node.callers;
  }
  return buffer.first(count);
}

StackId StackTable::extend_locked(StackId callers, Pc pc) {
  if (nodes_ == nullptr) {
    nodes_ = static_cast<Node*>(map_pages(capacity * sizeof(Node)));
    nodes_[index_of(only_omitted_frames)].pc = omitted_frames;
    size_ = 1;
  }
  HEDDLE_DEBUG_CHECK(index_of(callers) <= size());
  if (size() >= buckets_.size()) grow_buckets();
  StackId& bucket = bucket_for(callers, pc);
  for (StackId stack = bucket; stack != StackId::empty;) {
    const Node& node = nodes_[index_of(stack)];
    if (node.pc == pc && node.callers == callers) return stack;
    stack = node.next_in_bucket;
  }
  if (size() + 1 == capacity) return only_omitted_frames;
  const std::size_t index = ++size_;
  nodes_[index] = {.pc = pc, .callers = callers, .next_in_bucket = bucket};
  bucket = static_cast<StackId>(index);
  return bucket;
}

StackId& StackTable::bucket_for(StackId callers, Pc pc) {
  return buckets_[mix(index_of(callers) << 32, raw(pc)) & (buckets_.size() - 1)];
}

void StackTable::grow_buckets() {
  const std::size_t count = std::max<std::size_t>(1024, 2 * buckets_.size());
  deallocate(buckets_.data(), buckets_.size_bytes());
  buckets_ = {static_cast<StackId*>(allocate(count * sizeof(StackId))), count};
  for (std::size_t index = 1; index <= size(); index++) {
    Node& node = nodes_[index];
    node.next_in_bucket =
        std::exchange(bucket_for(node.callers, node.pc), static_cast<StackId>(index));
  }
}

}  // namespace heddle::base
