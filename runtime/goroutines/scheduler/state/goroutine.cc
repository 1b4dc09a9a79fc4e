// `lock` guards the free records. A block is complete before `first_block` points to it.
#include "runtime/goroutines/scheduler/state/goroutine.h"

#include "base/arena.h"
#include "base/lock.h"
#include "base/vector.h"

namespace heddle::goroutines {

// What heddle-gdb.py reads: the list of blocks, and where things are in a block and in a record.
[[gnu::used]] constinit std::atomic<GoroutineBlock*> first_block asm("heddle_goroutine_blocks") =
    nullptr;
[[gnu::used]] extern constexpr std::array<std::uint64_t, 10> layout asm(
    "heddle_goroutine_layout") = {offsetof(GoroutineBlock, goroutines),
                                  std::tuple_size_v<decltype(GoroutineBlock::goroutines)>,
                                  sizeof(Goroutine),
                                  offsetof(Goroutine, context),
                                  offsetof(Goroutine, state),
                                  offsetof(Goroutine, wait_reason),
                                  offsetof(Goroutine, is_thread),
                                  offsetof(Goroutine, id),
                                  offsetof(Goroutine, created_at),
                                  offsetof(Goroutine, stack)};

namespace {

constexpr std::uint64_t ids_at_once = 64;

constinit SpinLock<base::LockRank::goroutine_pools> lock;
constinit base::Vector<Goroutine*> free_records;
constinit std::atomic<std::uint64_t> next_id = 1;

void add_block() {
  auto* block = base::create<GoroutineBlock>();
  block->next = first_block;
  for (Goroutine& goroutine : block->goroutines) free_records.push_back(&goroutine);
  first_block = block;
}

}  // namespace

GoroutineBlock* first_goroutine_block() { return first_block; }

void GoroutineCache::refill() {
  const base::Hold hold(lock);
  if (free_records.empty()) add_block();
  // A thread that has started no goroutine needs only its own record.
  const std::size_t wanted = end_of_ids_ == 0 ? 1 : batch;
  while (count_ < wanted && !free_records.empty()) free_[count_++] = free_records.pop_back();
}

void GoroutineCache::spill(std::size_t count) {
  const base::Hold hold(lock);
  for (; count > 0; count--) free_records.push_back(free_[--count_]);
}

GoroutineId GoroutineCache::take_id() {
  if (next_id_ == end_of_ids_) [[unlikely]] {
    // A small program gets consecutive numbers.
    const std::uint64_t count = next_id < ids_at_once ? 1 : ids_at_once;
    next_id_ = next_id.fetch_add(count);
    end_of_ids_ = next_id_ + count;
  }
  return GoroutineId{next_id_++};
}

}  // namespace heddle::goroutines
