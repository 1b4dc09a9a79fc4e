// The timers of all processors. All of it needs a Scope and a running scheduler.
#pragma once

#include <span>

#include "runtime/goroutines/scheduler/state/processor.h"
#include "runtime/goroutines/time/timer_heap.h"

namespace heddle::goroutines {

// The heap for a timer that the caller makes. The timer stays with it for life.
TimerHeap& nearest_timer_heap();

Instant next_timer();

void run_due_timers(std::span<Processor* const> processors);

}  // namespace heddle::goroutines
