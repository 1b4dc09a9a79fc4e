// HEDDLE_DEBUG=schedtrace and scheddetail.
#pragma once

#include "runtime/goroutines/scheduler/support/clock.h"

namespace heddle::goroutines {

// For the monitor. Prints the scheduler's state if that is due, and returns when to call again.
Instant trace_scheduler(Instant time);

}  // namespace heddle::goroutines
