// What the end of the process means to the scheduler.
#pragma once

#include "runtime/goroutines/scheduler/support/clock.h"

namespace heddle::goroutines {

// When the scheduler starts.
void watch_for_exit();

// For the monitor. Returns when to call again.
Instant supervise_exit(Instant time);

// Makes each goroutine that runs or is blocked outside the runtime wait at the closed gate.
void stop_goroutines_at_gate();

}  // namespace heddle::goroutines
