// The goroutine runtime's side of the tracer. That runtime is built once, and the tracer may be
// linked into the program, preloaded or absent. So here the events are pointers.
#pragma once

#include "trace/record/events.h"
#include "trace/record/scheduler.h"

namespace heddle::runtime {

struct TraceObserver {
  const std::atomic<bool>* is_on;
  std::atomic<const tracer::Scheduler*>* scheduler;
  decltype(&tracer::goroutine_created) created;
  decltype(&tracer::goroutine_started) started;
  decltype(&tracer::goroutine_yielded) yielded;
  decltype(&tracer::goroutine_preempted) preempted;
  decltype(&tracer::goroutine_stalled) stalled;
  decltype(&tracer::goroutine_ended) ended;
  decltype(&tracer::parked) parked;
  decltype(&tracer::goroutine_readied) readied;
  decltype(&tracer::thread_readied) thread_readied;
  decltype(&tracer::wait_began) wait_began;
  decltype(&tracer::resumed) resumed;
  decltype(&tracer::processor_started) processor_started;
  decltype(&tracer::processor_stopped) processor_stopped;
  decltype(&tracer::processors_resized) processors_resized;
  decltype(&tracer::is_busy) is_busy;
};

}  // namespace heddle::runtime

// Null, or returning null, unless a trace can be taken.
extern "C" [[gnu::weak, gnu::visibility("default")]] const heddle::runtime::TraceObserver*
__heddle_trace_observer();
