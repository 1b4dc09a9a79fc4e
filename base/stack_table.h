// Call stacks, each stored once as a path in a tree. Stacks are never freed. Reading takes no lock
// and is usable anywhere; adding follows the arena's rules.
//
// Nodes are only appended, under the lock, to an array that never moves. A node's pc and callers
// are written before its StackId is returned, and never again, and its callers are older than
// itself. So whoever has received a StackId, by any means that orders memory, can read the whole
// stack. The buckets and their links do change, but only the lock's holder reads those.
#pragma once

#include <atomic>
#include <cstddef>
#include <cstdint>
#include <span>

#include "base/address.h"
#include "base/lock.h"

namespace heddle::base {

enum class StackId : std::uint32_t { empty = 0 };

// Frames that stand for a cause and not for code.
inline constexpr Pc omitted_frames{1};
inline constexpr Pc lost_samples{2};
inline constexpr Pc not_sampled{3};
inline constexpr Pc running_elsewhere{4};
inline constexpr Pc not_started{5};

// The deepest stack that is named: 256 frames of the program, those of Heddle's own that
// come on top, and the mark of truncation.
inline constexpr std::size_t most_frames = 256 + 8 + 1;

class StackTable {
 public:
  static constexpr std::size_t capacity = 1 << 24;

  // The stack `callers` with `pc` as its new innermost frame. A full table returns a stack that
  // holds only omitted_frames.
  StackId extend(StackId callers, Pc pc);

  // `frames` begins with the innermost.
  StackId add(std::span<const Pc> frames);

  // Copies as many frames as fit, innermost first, and returns them.
  [[nodiscard]] std::span<Pc> frames(StackId stack, std::span<Pc> buffer) const;

  // The number of frames in the tree. It orders nothing.
  [[nodiscard]] std::size_t size() const { return size_.load(std::memory_order_relaxed); }

 private:
  struct Node {
    Pc pc;
    StackId callers;
    StackId next_in_bucket;
  };

  StackId extend_locked(StackId callers, Pc pc);
  StackId& bucket_for(StackId callers, Pc pc);
  void grow_buckets();

  Lock<LockRank::stack_table> lock_;
  Node* nodes_ = nullptr;  // Indexed by StackId.
  std::atomic<std::size_t> size_ = 0;
  std::span<StackId> buckets_;
};

// The table that every observer shares.
StackTable& stack_table();

}  // namespace heddle::base
