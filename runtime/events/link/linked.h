// The observers of a runtime that has the profilers and the tracer linked into it.
#pragma once

#include "base/own_threads.h"
#include "pprof/profiler.h"
#include "runtime/events/observers.h"

namespace heddle::runtime::events {

constexpr Observers linked_observers(const RaceEngine* race_engine) {
  return {
      .race_engine = race_engine,
      .profilers = {.is_present = profiler::is_present,
                    .times_waits = profiler::times_waits,
                    .goroutine_source = profiler::goroutine_source,
                    .count_own_threads = base::count_own_threads,
                    .current_labels = profiler::current_labels,
                    .begin_wait = profiler::begin_wait,
                    .end_wait = profiler::end_wait,
                    .join_queue = profiler::join_queue,
                    .leave_queue = profiler::leave_queue,
                    .take_contention = profiler::take_contention,
                    .charge_contention = profiler::charge_contention},
      .tracer = {.is_on = tracer::is_on,
                 .scheduler = tracer::scheduler,
                 .goroutine_created = tracer::goroutine_created,
                 .goroutine_started = tracer::goroutine_started,
                 .goroutine_yielded = tracer::goroutine_yielded,
                 .goroutine_preempted = tracer::goroutine_preempted,
                 .goroutine_stalled = tracer::goroutine_stalled,
                 .goroutine_ended = tracer::goroutine_ended,
                 .goroutine_readied = tracer::goroutine_readied,
                 .thread_readied = tracer::thread_readied,
                 .parked = tracer::parked,
                 .processor_started = tracer::processor_started,
                 .processor_stopped = tracer::processor_stopped,
                 .processors_resized = tracer::processors_resized,
                 .wait_began = tracer::wait_began,
                 .resumed = tracer::resumed,
                 .woken_through = tracer::woken_through,
                 .releasing = tracer::releasing,
                 .join_lock_queue = tracer::join_lock_queue,
                 .leave_lock_queue = tracer::leave_lock_queue,
                 .may_have_waiters = tracer::may_have_waiters,
                 .is_busy = tracer::is_busy},
  };
}

}  // namespace heddle::runtime::events
