// The goroutine runtime's side of the profilers. That runtime is built once, and the profilers may
// be linked into the program, preloaded or absent. So here the events are pointers.
#pragma once

#include "pprof/records/labels.h"
#include "pprof/samplers/goroutines.h"
#include "pprof/samplers/waits.h"

namespace heddle::runtime {

struct ProfileObserver {
  const std::atomic<bool>* times_waits;
  std::atomic<const profiler::GoroutineSource*>* goroutine_source;
  profiler::LabelSet (*current_labels)();
  unsigned (*count_own_threads)();
  decltype(&profiler::begin_wait) begin_wait;
  decltype(&profiler::end_wait) end_wait;
  decltype(&profiler::join_queue) join_queue;
  decltype(&profiler::leave_queue) leave_queue;
  decltype(&profiler::take_contention) take_contention;
  decltype(&profiler::charge_contention) charge_contention;
};

}  // namespace heddle::runtime

// Null, or returning null, unless profiles can be taken.
extern "C" [[gnu::weak, gnu::visibility("default")]] const heddle::runtime::ProfileObserver*
__heddle_profile_observer();
