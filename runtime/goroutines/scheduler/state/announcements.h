// Puts the scheduler's changes into the terms of events/goroutines.h. Call these only if
// events::is_schedule_observed(), after the change and before another thread can act on it.
#pragma once

#include "runtime/events/goroutines.h"
#include "runtime/goroutines/scheduler/state/processor.h"
#include "runtime/goroutines/scheduler/state/worker.h"

namespace heddle::goroutines::announce {

inline events::GoroutineNumber number_of(const Goroutine& goroutine) {
  return goroutine.is_thread ? events::GoroutineNumber::none
                             : static_cast<events::GoroutineNumber>(GoroutineId{goroutine.id});
}

inline events::ProcessorId number_of(const Processor* processor) {
  return processor == nullptr ? events::ProcessorId::none
                              : static_cast<events::ProcessorId>(processor->index);
}

[[gnu::cold]] void launched(const Worker& worker, const Goroutine& goroutine);
[[gnu::cold]] void ended(const Goroutine& goroutine);
[[gnu::cold]] void readied(const Goroutine& goroutine);

// These are about the worker's current goroutine, or its ordinary thread.
[[gnu::cold]] void began_turn(const Worker& worker);
[[gnu::cold]] void ended_turn(const Worker& worker);

// For the monitor, which is about to take the worker's processor.
[[gnu::cold]] void stalled(const Worker& worker);

}  // namespace heddle::goroutines::announce
