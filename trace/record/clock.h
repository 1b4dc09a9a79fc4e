// The tracer's time. Events carry the CPU's counter, which is cheaper to read than a clock, and the
// collector turns it into nanoseconds.
#pragma once

#include <cstdint>

#include "base/clock.h"
#include "base/cpu.h"

namespace heddle::tracer {

// Always even, which leaves room for an event that is placed just after another.
using Ticks = std::uint64_t;

inline Ticks read_ticks() { return base::read_cycle_counter() / 8 * 2; }

// Both kinds of time, read at one moment.
struct Moment {
  Ticks ticks = 0;
  Nanoseconds time = 0;

  // The closest of a few readings, as the thread may lose its CPU in the middle of one.
  static Moment current() {
    Moment best;
    Ticks least_doubt = UINT64_MAX;
    for (int attempt = 0; attempt < 3; attempt++) {
      const Ticks before = read_ticks();
      const Nanoseconds time = base::read_clock(CLOCK_MONOTONIC);
      const Ticks after = read_ticks();
      if (after - before >= least_doubt) continue;
      least_doubt = after - before;
      best = {.ticks = after, .time = time};
    }
    return best;
  }
};

}  // namespace heddle::tracer
