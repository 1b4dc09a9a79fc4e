// Finds the cycles of a LockGraph at which tasks could all stand still together.
#pragma once

#include "base/vector.h"
#include "racert/faults/lock_graph.h"

namespace heddle::racert {

class CycleFinder {
 public:
  // Call it for each edge as it is added. The result begins with that edge, and is empty if it
  // closes no such cycle. It is valid until the next call.
  std::span<const LockEdge* const> find(LockGraph& graph, LockEdge& added);

  // Whether it has had to cut a search short, and so may have missed a cycle of more than two.
  [[nodiscard]] bool has_given_up() const { return has_given_up_; }

  // After LockGraph::clear().
  void restart() { are_ranks_sound_ = true; }

 private:
  struct Step {
    const LockEdge* edge;
    std::size_t previous;  // The first step has none.
    bool is_constrained;   // Whether the way here rules out any way on.
  };

  bool spend();
  bool rank(const LockEdge& added);
  bool can_follow(std::size_t step, const LockEdge& edge);
  bool try_to_close(std::size_t step, const LockEdge& edge);
  void visit(std::size_t step, const LockEdge& edge);
  void search();

  static constexpr std::uint64_t first_credit = 1 << 25;

  std::uint64_t spent_ = 0;  // In edges looked at.
  std::uint64_t edges_seen_ = 0;
  bool are_ranks_sound_ = true;
  bool has_given_up_ = false;
  base::Vector<LockNode*> raised_;
  base::Vector<Step> steps_;
  base::Vector<const LockEdge*> cycle_;
};

}  // namespace heddle::racert
