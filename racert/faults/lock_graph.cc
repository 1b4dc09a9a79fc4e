#include "racert/faults/lock_graph.h"

#include <algorithm>

#include "base/arena.h"

namespace heddle::racert {
namespace {

// Of one pair of locks, under different other locks. An edge under none is always kept.
constexpr std::size_t most_variants = 4;

using List = LockEdge::Link LockEdge::*;

void link(LockEdge*& first, LockEdge& edge, List list) {
  edge.*list = {.next = first, .pointer_to_self = &first};
  if (first != nullptr) (first->*list).pointer_to_self = &(edge.*list).next;
  first = &edge;
}

void unlink(LockEdge& edge, List list) {
  const LockEdge::Link& own = edge.*list;
  *own.pointer_to_self = own.next;
  if (own.next != nullptr) (own.next->*list).pointer_to_self = own.pointer_to_self;
}

bool excludes_as_much(LockMode mode, LockMode other) {
  return mode == LockMode::exclusive || other == LockMode::shared;
}

// The two locks of an edge are more dangerous the more they exclude. With the rest it is the
// reverse.
bool covers(const LockEdge& edge, const Nesting& nesting, const LockUse& held) {
  const auto is_held_now = [&](const LockUse& gate) {
    return &gate == edge.held || std::ranges::any_of(nesting.held, [&](const LockUse& use) {
      return use.lock == gate.lock && excludes_as_much(use.mode, gate.mode);
    });
  };
  return excludes_as_much(edge.held->mode, held.mode) &&
         excludes_as_much(edge.nesting->wanted.mode, nesting.wanted.mode) &&
         std::ranges::all_of(edge.nesting->held, is_held_now);
}

}  // namespace

Nesting& create_nesting(std::size_t held_count) {
  Nesting& nesting = *base::create<Nesting>();
  nesting.held = {static_cast<LockUse*>(base::allocate(held_count * sizeof(LockUse))), held_count};
  return nesting;
}

void release(Nesting& nesting) {
  if (--nesting.references > 0) return;
  base::deallocate(nesting.held.data(), nesting.held.size_bytes());
  base::destroy(&nesting);
}

LockEdge* LockGraph::add(Nesting& nesting, const LockUse& held) {
  const Address wanted = nesting.wanted.lock;
  std::size_t variants = 0;
  bool is_covered = false;
  for_each_edge(held.lock, wanted, [&](const LockEdge& earlier) {
    variants++;
    is_covered = is_covered || covers(earlier, nesting, held);
  });
  if (is_covered || (variants >= most_variants && nesting.held.size() > 1)) return nullptr;

  LockEdge& edge = *base::create<LockEdge>(LockEdge{
      .from = &node_of(held.lock), .to = &node_of(wanted), .nesting = &nesting, .held = &held});
  link(edge.from->first_outgoing, edge, &LockEdge::outgoing);
  link(edge.to->first_incoming, edge, &LockEdge::incoming);
  link(edges_[index_of(held.lock, wanted)], edge, &LockEdge::in_bucket);
  nesting.references++;
  edge_count_++;
  return &edge;
}

void LockGraph::forget(Address lock) {
  if (find(lock) != nullptr) bucket_of(lock).generation++;
  while (const LockNode* node = find(lock)) {
    remove(node->first_outgoing != nullptr ? *node->first_outgoing : *node->first_incoming);
  }
}

void LockGraph::clear() {
  for (const Bucket& bucket : nodes_) {
    while (const LockNode* node = bucket.first) forget(node->lock);
  }
}

LockNode* LockGraph::find(Address lock) const {
  LockNode* node = bucket_of(lock).first;
  while (node != nullptr && node->lock != lock) node = node->next_in_bucket;
  return node;
}

LockNode& LockGraph::node_of(Address lock) {
  if (LockNode* node = find(lock)) return *node;
  Bucket& bucket = bucket_of(lock);
  bucket.first = base::create<LockNode>(lock, bucket.first.load());
  return *bucket.first;
}

void LockGraph::remove(LockEdge& edge) {
  for (const List list : {&LockEdge::outgoing, &LockEdge::incoming, &LockEdge::in_bucket}) {
    unlink(edge, list);
  }
  remove_if_unconnected(*edge.from);
  remove_if_unconnected(*edge.to);
  release(*edge.nesting);
  if (!edge.is_ranked) unranked_count_--;
  edge_count_--;
  base::destroy(&edge);
}

void LockGraph::remove_if_unconnected(LockNode& node) {
  if (node.first_outgoing != nullptr || node.first_incoming != nullptr) return;
  Bucket& bucket = bucket_of(node.lock);
  LockNode* previous = bucket.first;
  if (previous == &node) {
    bucket.first = node.next_in_bucket;
  } else {
    while (previous->next_in_bucket != &node) previous = previous->next_in_bucket;
    previous->next_in_bucket = node.next_in_bucket;
  }
  base::destroy(&node);
}

}  // namespace heddle::racert
