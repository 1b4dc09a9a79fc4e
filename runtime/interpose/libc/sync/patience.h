// Checking makes a critical section several times longer, so a lock that was seldom contended now
// often is, and each sleep on it costs more than many such sections. A race build therefore tries a
// busy lock again for a while before it sleeps, for as long as that has lately paid.
#pragma once

#include <algorithm>
#include <cstdint>

#include "base/cpu.h"

namespace heddle::runtime {

// How a thread waits for a busy lock, in pauses of the processor.
class Patience {
 public:
  static constexpr unsigned shortest_gap = 8;

  // A thread that keeps meeting a busy lock stays away for longer. The holder then has the lock's
  // cache lines for several turns, as it would if the thread slept.
  unsigned first_gap() {
    const bool is_hot = base::read_cycle_counter() - last_success_ < hot_cycles;
    gap_ = std::clamp(is_hot ? gap_ * 2 : gap_ / 2, shortest_gap, longest_gap);
    return gap_;
  }
  [[nodiscard]] unsigned total() const { return total_; }

  void reward() {
    last_success_ = base::read_cycle_counter();
    total_ = std::min(total_ + (total_ / 2), longest_total);
  }
  void disappoint() { total_ = std::max(total_ / 2, shortest_total); }

 private:
  static constexpr unsigned longest_gap = 128;
  static constexpr unsigned shortest_total = 256;
  static constexpr unsigned longest_total = 4096;
  static constexpr std::uint64_t hot_cycles = 8000;

  unsigned gap_ = shortest_gap;
  unsigned total_ = longest_total;
  std::uint64_t last_success_ = 0;
};

}  // namespace heddle::runtime
