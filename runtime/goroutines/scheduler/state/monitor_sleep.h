// How the monitor sleeps, and how the others wake it.
#pragma once

#include <cstdint>

#include "runtime/goroutines/scheduler/support/clock.h"
#include "runtime/goroutines/scheduler/support/relaxed.h"

namespace heddle::goroutines {

// The monitor's last look at the clock. It is a few milliseconds old at most while any processor is
// active, and cheaper than the clock.
extern constinit Relaxed<Instant> recent_time;

enum class Urgency : std::uint8_t { if_idle, now };

// Call it after making a processor active. With Urgency::now, it is usable in a signal handler.
void wake_monitor(Urgency urgency);

// For the monitor. Only Urgency::now ends the first early. The second returns at once if a
// processor is active.
void sleep_between_ticks(Instant deadline);
void sleep_while_idle(Instant deadline);

}  // namespace heddle::goroutines
