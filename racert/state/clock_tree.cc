// Every leaf lies at the same depth, and a missing node stands for zeros. A node may be changed
// only through a path on which every node has one reference.
#include "racert/state/clock_tree.h"

#include <algorithm>
#include <array>
#include <atomic>

namespace heddle::racert {

struct ClockNode {
  std::atomic<std::uint32_t> references = 1;
  std::uint32_t last_pass = 0;
};

namespace {

constexpr unsigned leaf_bits = 6;
constexpr unsigned branch_bits = 4;
constexpr unsigned root_height = 3;
constexpr unsigned leaf_size = 1 << leaf_bits;
constexpr unsigned branch_size = 1 << branch_bits;
static_assert(slot_capacity == 1 << (leaf_bits + (root_height * branch_bits)));

struct Leaf : ClockNode {
  std::array<Stamp, leaf_size> stamps{};
};

struct Branch : ClockNode {
  std::array<ClockNode*, branch_size> children{};
};

auto& stamps(ClockNode* node) { return static_cast<Leaf*>(node)->stamps; }
auto& children(ClockNode* node) { return static_cast<Branch*>(node)->children; }

unsigned child_index(Slot slot, unsigned height) {
  return (raw(slot) >> (leaf_bits + ((height - 1) * branch_bits))) % branch_size;
}

ClockNode* share(ClockNode* node) {
  if (node != nullptr) node->references++;
  return node;
}

bool is_shared(const ClockNode* node) { return node->references > 1; }

void drop(ClockNode* node, unsigned height, base::ArenaCache& arena) {
  if (node == nullptr || (is_shared(node) && --node->references > 0)) return;
  if (height == 0) {
    arena.destroy(static_cast<Leaf*>(node));
    return;
  }
  for (ClockNode* child : children(node)) drop(child, height - 1, arena);
  arena.destroy(static_cast<Branch*>(node));
}

void replace(ClockNode*& link, ClockNode* node, unsigned height, base::ArenaCache& arena) {
  if (link != node) drop(std::exchange(link, share(node)), height, arena);
}

void make_private(ClockNode*& link, unsigned height, base::ArenaCache& arena) {
  if (link != nullptr && !is_shared(link)) return;
  ClockNode* copy = nullptr;
  if (height == 0) {
    copy = arena.create<Leaf>();
    if (link != nullptr) stamps(copy) = stamps(link);
  } else {
    copy = arena.create<Branch>();
    if (link != nullptr) std::ranges::transform(children(link), children(copy).begin(), share);
  }
  drop(std::exchange(link, copy), height, arena);
}

// Whether `node` is at least `other` in every slot.
bool dominates(ClockNode* node, ClockNode* other, unsigned height) {
  if (other == nullptr || node == other) return true;
  if (node == nullptr) return false;
  if (height == 0) {
    unsigned behind = 0;
    for (unsigned index = 0; index < leaf_size; index++) {
      behind |= static_cast<unsigned>(stamps(node)[index] < stamps(other)[index]);
    }
    return behind == 0;
  }
  for (unsigned index = 0; index < branch_size; index++) {
    if (!dominates(children(node)[index], children(other)[index], height - 1)) return false;
  }
  return true;
}

// Takes the other's nodes wherever they will do, so that later joins find more in common.
void join_nodes(ClockNode*& link, ClockNode* other, unsigned height, base::ArenaCache& arena) {
  if (dominates(other, link, height)) {
    replace(link, other, height, arena);
    return;
  }
  if (dominates(link, other, height)) return;
  make_private(link, height, arena);
  if (height == 0) {
    for (unsigned index = 0; index < leaf_size; index++) {
      stamps(link)[index] = std::max(stamps(link)[index], stamps(other)[index]);
    }
    return;
  }
  for (unsigned index = 0; index < branch_size; index++) {
    join_nodes(children(link)[index], children(other)[index], height - 1, arena);
  }
}

void visit_node(ClockNode* node, unsigned height, StampVisitor& visitor) {
  if (node == nullptr || std::exchange(node->last_pass, visitor.pass()) == visitor.pass()) return;
  if (height == 0) {
    visitor.visit(stamps(node));
    return;
  }
  for (ClockNode* child : children(node)) visit_node(child, height - 1, visitor);
}

std::uint32_t passes = 0;

}  // namespace

StampVisitor::StampVisitor() : pass_(++passes) {}

Stamp ClockTree::get(Slot slot) const {
  ClockNode* node = root_;
  for (unsigned height = root_height; height > 0 && node != nullptr; height--) {
    node = children(node)[child_index(slot, height)];
  }
  return node == nullptr ? Stamp::none : stamps(node)[raw(slot) % leaf_size];
}

void ClockTree::set(Slot slot, Stamp stamp, base::ArenaCache& arena) {
  ClockNode** link = &root_;
  for (unsigned height = root_height; height > 0; height--) {
    make_private(*link, height, arena);
    link = &children(*link)[child_index(slot, height)];
  }
  make_private(*link, 0, arena);
  stamps(*link)[raw(slot) % leaf_size] = stamp;
}

void ClockTree::join(const ClockTree& other, base::ArenaCache& arena) {
  join_nodes(root_, other.root_, root_height, arena);
}

void ClockTree::assign(const ClockTree& other, base::ArenaCache& arena) {
  replace(root_, other.root_, root_height, arena);
}

void ClockTree::visit(StampVisitor& visitor) { visit_node(root_, root_height, visitor); }

}  // namespace heddle::racert
