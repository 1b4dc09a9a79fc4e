// Which locks have been wanted while which others were held. The caller's lock guards all of it but
// the two functions that say otherwise, and it follows the arena's rules.
//
// A node lives as long as it has an edge, and a nesting as long as an edge refers to it.
#pragma once

#include <array>
#include <atomic>
#include <cstdint>
#include <span>

#include "base/hash.h"
#include "racert/faults/running_task.h"

namespace heddle::racert {

// One occasion on which a task wanted a lock while it held others.
struct Nesting {
  TaskDescription task;
  LockUse wanted;
  std::span<LockUse> held;
  unsigned references = 1;
};

Nesting& create_nesting(std::size_t held_count);
void release(Nesting& nesting);

struct LockEdge;

struct LockNode {
  Address lock;
  LockNode* next_in_bucket = nullptr;
  LockEdge* first_outgoing = nullptr;
  LockEdge* first_incoming = nullptr;

  // For cycle_finder.cc.
  std::int64_t rank = 0;
  std::uint64_t last_search = 0;
  unsigned visits = 0;
};

// From one of a nesting's held locks to the one that it wanted.
struct LockEdge {
  struct Link {
    LockEdge* next = nullptr;
    LockEdge** pointer_to_self = nullptr;
  };

  LockNode* from;
  LockNode* to;
  Nesting* nesting;
  const LockUse* held;
  bool is_ranked = true;  // For cycle_finder.cc.
  Link outgoing;
  Link incoming;
  Link in_bucket;
};

class LockGraph {
 public:
  static constexpr std::size_t most_edges = 1 << 16;

  // These two need no lock. A generation changes whenever the graph forgets that lock.
  [[nodiscard]] bool may_know(Address lock) const { return bucket_of(lock).first != nullptr; }
  [[nodiscard]] std::uint32_t generation(Address lock) const { return bucket_of(lock).generation; }

  [[nodiscard]] std::size_t size() const { return edge_count_; }

  // Null if an earlier edge can close every cycle that this one could.
  LockEdge* add(Nesting& nesting, const LockUse& held);

  void forget(Address lock);
  void clear();

  template <class Visit>
  void for_each_edge(Address from, Address to, Visit visit) const {
    for (LockEdge* edge = edges_[index_of(from, to)]; edge != nullptr;
         edge = edge->in_bucket.next) {
      if (edge->from->lock == from && edge->to->lock == to) visit(*edge);
    }
  }

  // An edge that goes against the nodes' ranks, which it does for life.
  void unrank(LockEdge& edge) {
    edge.is_ranked = false;
    unranked_count_++;
  }
  [[nodiscard]] bool has_unranked_edges() const { return unranked_count_ > 0; }

 private:
  struct Bucket {
    std::atomic<LockNode*> first;
    std::atomic<std::uint32_t> generation;
  };

  static std::size_t index_of(Address from, Address to) {
    return base::mix(raw(from), raw(to)) % most_edges;
  }
  [[nodiscard]] Bucket& bucket_of(Address lock) const {
    return nodes_[base::scatter(raw(lock)) % most_edges];
  }

  [[nodiscard]] LockNode* find(Address lock) const;
  LockNode& node_of(Address lock);
  void remove(LockEdge& edge);
  void remove_if_unconnected(LockNode& node);

  mutable std::array<Bucket, most_edges> nodes_{};
  std::array<LockEdge*, most_edges> edges_{};
  std::size_t edge_count_ = 0;
  std::size_t unranked_count_ = 0;
};

}  // namespace heddle::racert
