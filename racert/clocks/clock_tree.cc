// A tree is as high as its last slot needs, and a missing node stands for zeros.
//
// A node is private or shared, as its count of references says. It may be changed only through a
// path on which every node is private, and a shared one is copied first. A count rises only through
// a clock that already refers to the node and that the caller has to itself or has locked. So a
// node that its one holder finds private cannot become shared meanwhile, and may be changed or
// freed without an atomic instruction. A sweep does change shared nodes, with the world stopped,
// and each only once.
//
// Thousands of tasks that pass through the same locks ask for almost the same joins. So a branch
// may have a name, which it loses when anything under it changes, and a table remembers pairs of
// names of which the first knows all that the second does. A sweep keeps that true.
#include "racert/clocks/clock_tree.h"

#include <algorithm>
#include <array>
#include <atomic>
#include <optional>

#include "base/cpu.h"
#include "base/fatal.h"
#include "base/hash.h"
#include "racert/vectors/vectors.h"

namespace heddle::racert {

struct ClockNode {
  std::atomic<std::uint32_t> references = 1;
  std::uint32_t last_pass : StampVisitor::pass_bits = 0;
  std::uint32_t height : 4 = 0;
};

namespace {

constexpr unsigned leaf_bits = ClockTree::leaf_bits;
constexpr unsigned branch_bits = 3;
constexpr unsigned branch_size = 1 << branch_bits;

static_assert(leaf_size == 1 << leaf_bits);

struct Leaf : ClockNode {
  std::array<Stamp, leaf_size> stamps{};
};

struct Branch : ClockNode {
  std::atomic<std::uint64_t> name = 0;  // It orders nothing.
  std::array<ClockNode*, branch_size> children{};
};

auto& stamps(ClockNode* node) { return static_cast<Leaf*>(node)->stamps; }
auto& children(ClockNode* node) { return static_cast<Branch*>(node)->children; }

// Hashes of the pairs. They order nothing.
constinit std::array<std::atomic<std::uint64_t>, 1 << 12> known_leads{};

// Two threads may give a shared branch different names, and either will do.
std::uint64_t name_of(ClockNode* node) {
  std::atomic<std::uint64_t>& name = static_cast<Branch*>(node)->name;
  std::uint64_t seen = name.load(std::memory_order_relaxed);
  if (seen == 0) {
    seen = base::mix(base::read_cycle_counter(), reinterpret_cast<std::uintptr_t>(node));
    name.store(seen, std::memory_order_relaxed);
  }
  return seen;
}

void note_change(ClockNode* node) {
  if (node->height > 0) static_cast<Branch*>(node)->name.store(0, std::memory_order_relaxed);
}

// The claim that `leader` knows all that `follower` does.
class Lead {
 public:
  Lead(ClockNode* leader, ClockNode* follower) : hash_(name_of(leader) - (3 * name_of(follower))) {}

  [[nodiscard]] bool is_known() const { return place().load(std::memory_order_relaxed) == hash_; }
  void remember() const { place().store(hash_, std::memory_order_relaxed); }

 private:
  [[nodiscard]] std::atomic<std::uint64_t>& place() const {
    return known_leads[hash_ % known_leads.size()];
  }

  std::uint64_t hash_;
};

unsigned child_index(Slot slot, unsigned height) {
  return (raw(slot) >> (leaf_bits + ((height - 1) * branch_bits))) % branch_size;
}

bool reaches(const ClockNode* root, Slot slot) {
  return raw(slot) >> (leaf_bits + (root->height * branch_bits)) == 0;
}

[[gnu::always_inline]] inline ClockNode* find_leaf(ClockNode* node, Slot slot) {
  if (node == nullptr || !reaches(node, slot)) return nullptr;
  for (unsigned height = node->height; height > 0 && node != nullptr; height--) {
    node = children(node)[child_index(slot, height)];
  }
  return node;
}

ClockNode* new_branch(unsigned height, base::ArenaCache& arena) {
  ClockNode* const branch = arena.create<Branch>();
  branch->height = height;
  return branch;
}

// The new root takes over the reference to the old.
void add_level(ClockNode*& root, base::ArenaCache& arena) {
  ClockNode* const higher = new_branch(root->height + 1, arena);
  children(higher).front() = std::exchange(root, higher);
}

ClockNode* share(ClockNode* node) {
  if (node != nullptr) node->references++;
  return node;
}

// For a node that replace() is about to link in. Nobody else can see it yet.
ClockNode* unreferenced(ClockNode* node) {
  node->references.store(0, std::memory_order_relaxed);
  return node;
}

bool is_shared(const ClockNode* node) { return node->references > 1; }

void drop(ClockNode* node, base::ArenaCache& arena) {
  HEDDLE_DEBUG_CHECK(node == nullptr || node->references > 0);
  if (node == nullptr || (is_shared(node) && --node->references > 0)) return;
  if (node->height == 0) {
    arena.destroy(static_cast<Leaf*>(node));
    return;
  }
  for (ClockNode* child : children(node)) drop(child, arena);
  arena.destroy(static_cast<Branch*>(node));
}

void replace(ClockNode*& link, ClockNode* node, base::ArenaCache& arena) {
  if (link != node) drop(std::exchange(link, share(node)), arena);
}

void make_private(ClockNode*& link, unsigned height, base::ArenaCache& arena) {
  if (link != nullptr && !is_shared(link)) return note_change(link);
  ClockNode* copy = nullptr;
  if (height == 0) {
    copy = arena.create<Leaf>();
    if (link != nullptr) stamps(copy) = stamps(link);
  } else {
    copy = new_branch(height, arena);
    if (link != nullptr) std::ranges::transform(children(link), children(copy).begin(), share);
  }
  drop(std::exchange(link, copy), arena);
}

LeafNumbers numbers_of(ClockNode* leaf) {
  return LeafNumbers(reinterpret_cast<const std::int32_t*>(stamps(leaf).data()), leaf_size);
}

ClockNode* join_leaves(ClockNode* own, ClockNode* other, bool may_change, base::ArenaCache& arena) {
  alignas(base::cache_line_size) std::array<Stamp, leaf_size> spare;
  auto& joined = may_change ? stamps(own) : spare;
  const Leads leads = vector_level.join(numbers_of(own), numbers_of(other),
                                        reinterpret_cast<std::int32_t*>(joined.data()));
  if (!leads.first) return other;
  if (!leads.second || may_change) return own;
  return unreferenced(new (arena.take(sizeof(Leaf))) Leaf{{}, spare});
}

// Returns `own` if it is the join already or could be changed into it, `other` if that is the join,
// and otherwise a new node. Taking the other's nodes lets later joins find more in common.
ClockNode* join_nodes(ClockNode* own, ClockNode* other, unsigned height, bool may_change,
                      base::ArenaCache& arena) {
  if (other == nullptr || own == other) return own;
  if (own == nullptr) return other;
  HEDDLE_DEBUG_CHECK(own->height == height && other->height == height);
  may_change = may_change && !is_shared(own);
  if (height == 0) return join_leaves(own, other, may_change, arena);
  // A private branch may be changed below, and is unlikely to come again.
  std::optional<std::array<Lead, 2>> leads;
  if (may_change) {
    note_change(own);
  } else {
    leads = {{{other, own}, {own, other}}};
    if (leads->front().is_known()) return other;
    if (leads->back().is_known()) return own;
  }
  std::array<ClockNode*, branch_size> joined = children(own);
  bool is_own = true;
  bool is_other = true;
  for (unsigned index = 0; index < branch_size; index++) {
    ClockNode* const theirs = children(other)[index];
    if (joined[index] == theirs) continue;
    joined[index] = join_nodes(joined[index], theirs, height - 1, may_change, arena);
    is_own = is_own && joined[index] == children(own)[index];
    is_other = is_other && joined[index] == theirs;
  }
  if (leads && (is_other || is_own)) (is_other ? leads->front() : leads->back()).remember();
  if (is_other) return other;
  if (is_own) return own;
  ClockNode* const result = may_change ? own : unreferenced(new_branch(height, arena));
  for (unsigned index = 0; index < branch_size; index++) {
    replace(children(result)[index], joined[index], arena);
  }
  return result;
}

void visit_node(ClockNode* node, StampVisitor& visitor) {
  if (node == nullptr || node->last_pass == visitor.pass()) return;
  node->last_pass = visitor.pass();
  if (node->height == 0) {
    visitor.visit(stamps(node));
    return;
  }
  for (ClockNode* child : children(node)) visit_node(child, visitor);
}

std::uint32_t passes = 0;

}  // namespace

// Never zero, which is that of a new node.
StampVisitor::StampVisitor() : pass_((passes++ % ((1U << pass_bits) - 1)) + 1) {}

std::span<const Stamp> ClockTree::leaf_of(Slot slot) const {
  ClockNode* const leaf = find_leaf(root_, slot);
  return leaf == nullptr ? std::span<const Stamp>() : stamps(leaf);
}

Slot ClockTree::next_leaf(Slot slot) const {
  do {
    slot = Slot{(raw(slot) | ((1U << leaf_bits) - 1)) + 1};
    if (root_ == nullptr || !reaches(root_, slot)) return Slot::none;
  } while (find_leaf(root_, slot) == nullptr);
  return slot;
}

Stamp ClockTree::get(Slot slot) const {
  ClockNode* const leaf = find_leaf(root_, slot);
  return leaf == nullptr ? Stamp::none : stamps(leaf)[raw(slot) % leaf_size];
}

void ClockTree::set(Slot slot, Stamp stamp, base::ArenaCache& arena) {
  // The slots of a first leaf are all in a clock's flat part.
  if (root_ == nullptr) root_ = new_branch(1, arena);
  while (!reaches(root_, slot)) add_level(root_, arena);
  ClockNode** link = &root_;
  for (unsigned height = root_->height; height > 0; height--) {
    make_private(*link, height, arena);
    link = &children(*link)[child_index(slot, height)];
  }
  make_private(*link, 0, arena);
  stamps(*link)[raw(slot) % leaf_size] = stamp;
}

void ClockTree::join(const ClockTree& other, base::ArenaCache& arena) {
  if (other.root_ == nullptr || other.root_ == root_) return;
  if (root_ == nullptr) return assign(other, arena);
  while (root_->height < other.root_->height) add_level(root_, arena);
  ClockNode* theirs = other.root_;
  const bool is_lower = theirs->height < root_->height;
  if (is_lower) share(theirs);
  while (theirs->height < root_->height) add_level(theirs, arena);
  replace(root_, join_nodes(root_, theirs, root_->height, true, arena), arena);
  if (is_lower) drop(theirs, arena);
}

void ClockTree::assign(const ClockTree& other, base::ArenaCache& arena) {
  replace(root_, other.root_, arena);
}

void ClockTree::visit(StampVisitor& visitor) { visit_node(root_, visitor); }

}  // namespace heddle::racert
