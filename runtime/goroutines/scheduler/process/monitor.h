// The thread that watches the others (Go's sysmon). It needs no processor.
#pragma once

#include "runtime/goroutines/scheduler/support/clock.h"
#include "runtime/goroutines/scheduler/support/lock.h"

namespace heddle::goroutines {

// A few milliseconds old at most while any processor is active, and cheaper than the clock.
extern constinit Relaxed<Instant> recent_time;

enum class Urgency : std::uint8_t { if_idle, now };

// Call it after making a processor active. With Urgency::now, it is usable in a signal handler.
void wake_monitor(Urgency urgency);

[[noreturn]] void run_monitor();

}  // namespace heddle::goroutines
