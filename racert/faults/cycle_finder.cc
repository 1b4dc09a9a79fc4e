// Most graphs have no cycle at all. So each node keeps a rank that every edge leads up from, and an
// edge that can be fitted in needs no search. The others stay unranked.
//
// A cycle can deadlock if each of its nestings would wait for the next, and no lock keeps any two
// of them from being under way at once.
#include "racert/faults/cycle_finder.h"

#include <algorithm>

namespace heddle::racert {
namespace {

constexpr std::uint64_t credit_per_edge = 256;

// A way to a node may lead nowhere because of a lock that another way does without.
constexpr unsigned most_visits = 4;

bool conflict(LockMode first, LockMode second) {
  return first == LockMode::exclusive || second == LockMode::exclusive;
}

bool waits_for(const LockEdge& waiter, const LockEdge& holder) {
  return conflict(waiter.nesting->wanted.mode, holder.held->mode);
}

bool exclude_each_other(const Nesting& first, const Nesting& second) {
  return std::ranges::any_of(first.held, [&](const LockUse& gate) {
    return std::ranges::any_of(second.held, [&](const LockUse& use) {
      return use.lock == gate.lock && conflict(use.mode, gate.mode);
    });
  });
}

bool constrains(const LockEdge& edge) {
  return edge.nesting->held.size() > 1 || edge.nesting->wanted.mode == LockMode::shared;
}

}  // namespace

std::span<const LockEdge* const> CycleFinder::find(LockGraph& graph, LockEdge& added) {
  edges_seen_++;
  cycle_.clear();
  if (!are_ranks_sound_ || !rank(added)) graph.unrank(added);
  if (!graph.has_unranked_edges() || added.from->first_incoming == nullptr) return {};

  steps_.clear();
  steps_.push_back({.edge = &added, .previous = 0, .is_constrained = constrains(added)});
  // The usual cycle, of two, is found whatever the credit.
  graph.for_each_edge(added.to->lock, added.from->lock, [&](const LockEdge& back) {
    if (cycle_.empty()) try_to_close(0, back);
  });
  if (cycle_.empty()) search();
  return {cycle_.begin(), cycle_.size()};
}

bool CycleFinder::spend() {
  const bool has_credit = spent_ < first_credit + (edges_seen_ * credit_per_edge);
  if (has_credit) spent_++;
  has_given_up_ = has_given_up_ || !has_credit;
  return has_credit;
}

// False if the edge closes a cycle of ranked edges, or there was no credit to find out.
bool CycleFinder::rank(const LockEdge& added) {
  LockNode& from = *added.from;
  if (from.rank < added.to->rank) return true;
  if (from.first_incoming == nullptr) {
    from.rank = added.to->rank - 1;
    return true;
  }
  added.to->rank = from.rank + 1;
  raised_.clear();
  raised_.push_back(added.to);
  for (std::size_t next = 0; next < raised_.size(); next++) {
    const LockNode& node = *raised_[next];
    for (const LockEdge* edge = node.first_outgoing; edge != nullptr; edge = edge->outgoing.next) {
      if (raised_.size() > 4 * LockGraph::most_edges || !spend()) return are_ranks_sound_ = false;
      if (edge == &added || !edge->is_ranked || edge->to->rank > node.rank) continue;
      edge->to->rank = node.rank + 1;
      raised_.push_back(edge->to);
    }
  }
  return from.rank < added.to->rank;
}

bool CycleFinder::can_follow(std::size_t step, const LockEdge& edge) {
  if (!waits_for(*steps_[step].edge, edge)) return false;
  if (!steps_[step].is_constrained && edge.nesting->held.size() == 1) return true;
  for (;; step = steps_[step].previous) {
    if (exclude_each_other(*steps_[step].edge->nesting, *edge.nesting)) return false;
    if (step == 0) return true;
    if (!spend()) return false;
  }
}

bool CycleFinder::try_to_close(std::size_t step, const LockEdge& edge) {
  if (!waits_for(edge, *steps_[0].edge) || !can_follow(step, edge)) return false;
  cycle_.push_back(&edge);
  for (; step != 0; step = steps_[step].previous) cycle_.push_back(steps_[step].edge);
  cycle_.push_back(steps_[0].edge);
  std::ranges::reverse(cycle_);
  return true;
}

void CycleFinder::visit(std::size_t step, const LockEdge& edge) {
  LockNode& node = *edge.to;
  if (std::exchange(node.last_search, edges_seen_) != edges_seen_) node.visits = 0;
  if (&node == steps_[0].edge->to || node.visits >= most_visits || !can_follow(step, edge)) return;
  const bool is_constrained = steps_[step].is_constrained || constrains(edge);
  node.visits = is_constrained ? node.visits + 1 : most_visits;
  steps_.push_back({.edge = &edge, .previous = step, .is_constrained = is_constrained});
}

// Breadth first, so that a report shows the shortest cycle.
void CycleFinder::search() {
  const LockNode* goal = steps_[0].edge->from;
  for (std::size_t step = 0; step < steps_.size(); step++) {
    const LockNode& node = *steps_[step].edge->to;
    for (const LockEdge* edge = node.first_outgoing; edge != nullptr; edge = edge->outgoing.next) {
      if (!spend()) return;
      if (edge->to != goal) {
        visit(step, *edge);
      } else if (try_to_close(step, *edge)) {
        return;
      }
    }
  }
}

}  // namespace heddle::racert
