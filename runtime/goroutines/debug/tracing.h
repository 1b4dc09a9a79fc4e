// What the goroutine runtime tells the tracer, if the process has one.
//
// Each call comes after the change of state that it reports, and before another thread can act on
// that. A trace that begins meanwhile then either finds the new state or gets the event.
#pragma once

#include "runtime/goroutines/scheduler/state/worker.h"

namespace heddle::goroutines::tracing {

// Points to a flag that stays false until find_tracer() has found one. It guards no data.
extern constinit std::atomic<const std::atomic<bool>*> flag;

inline bool is_on() { return flag.load()->load(std::memory_order_relaxed); }

// Call it whenever a thread first enters the runtime, and before the scheduler starts a thread.
void find_tracer();

// Call these only if is_on().
[[gnu::cold]] void launched(const Worker& worker, const Goroutine& goroutine);
[[gnu::cold]] void ended(const Goroutine& goroutine);
[[gnu::cold]] void readied(const Goroutine& goroutine);

// These are about the worker's current goroutine, or its ordinary thread.
[[gnu::cold]] void began_turn(const Worker& worker);
[[gnu::cold]] void ended_turn(const Worker& worker);
[[gnu::cold]] void began_blocking();
[[gnu::cold]] void ended_blocking();

// For the monitor, which is about to take the worker's processor.
[[gnu::cold]] void stalled(const Worker& worker);

[[gnu::cold]] void attached(const Worker& worker, const Processor& processor);
[[gnu::cold]] void detached(const Processor& processor);
[[gnu::cold]] void resized(std::size_t processors);

// Whether the thread is in the middle of an event, and so must not be preempted.
[[gnu::cold]] bool is_busy();

}  // namespace heddle::goroutines::tracing
