// The scheduler's start, and what exit and fork mean to it.
#pragma once

#include <atomic>

#include "runtime/goroutines/scheduler/support/clock.h"

namespace heddle::goroutines {

extern constinit std::atomic<bool> is_scheduler_running;

void start_scheduler_slowly();

// Call it outside the runtime, before anything that needs a goroutine, a timer or the poller.
inline void start_scheduler() {
  if (!is_scheduler_running) [[unlikely]] {
    start_scheduler_slowly();
  }
}

// Ends the process if it is a copy of one that had a scheduler.
void refuse_if_forked();

// For the monitor. Returns when to call again.
Instant supervise_exit(Instant time);

// Makes each goroutine that runs or is blocked outside the runtime wait at the closed gate.
void stop_goroutines_at_gate();

}  // namespace heddle::goroutines
