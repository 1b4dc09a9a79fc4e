// Joins the tracer to <heddle/trace.h> and to the goroutine runtime.
#include "runtime/tracing.h"

#include <heddle/detail/trace_abi.h>

#include "pprof/profiler.h"
#include "pprof/samplers/heap.h"
#include "runtime/interpose/libc/system/blocking_calls.h"
#include "runtime/profile_interface.h"
#include "runtime/trace_observer.h"
#include "trace/trace_file.h"
#include "trace/tracer.h"

namespace heddle::runtime {
namespace {

constexpr TraceObserver observer{
    .is_on = &tracer::is_on,
    .scheduler = &tracer::scheduler,
    .created = tracer::goroutine_created,
    .started = tracer::goroutine_started,
    .yielded = tracer::goroutine_yielded,
    .preempted = tracer::goroutine_preempted,
    .stalled = tracer::goroutine_stalled,
    .ended = tracer::goroutine_ended,
    .parked = tracer::parked,
    .readied = tracer::goroutine_readied,
    .thread_readied = tracer::thread_readied,
    .wait_began = tracer::wait_began,
    .resumed = tracer::resumed,
    .processor_started = tracer::processor_started,
    .processor_stopped = tracer::processor_stopped,
    .processors_resized = tracer::processors_resized,
    .is_busy = tracer::is_busy,
};

}  // namespace

void initialize_tracer() {
  tracer::initialize(profiler::estimate_heap_size);
  watch_blocking_calls();
}

}  // namespace heddle::runtime

const heddle::runtime::TraceObserver* __heddle_trace_observer() {
  return heddle::profiler::is_present ? &heddle::runtime::observer : nullptr;
}

namespace heddle::trace::detail {
namespace {

std::string_view view_of(Text text) { return {text.data, text.size}; }

bool unless_failed(bool succeeded, const base::Text& failure, Sink problem) {
  if (!succeeded) runtime::deliver(failure.view(), problem);
  return succeeded;
}

}  // namespace

bool __heddle_trace_start(Text path, Sink problem) noexcept {
  if (!runtime::require_profiler(problem)) return false;
  base::Text failure;
  return unless_failed(start_trace_file(tracer::Starter::program, view_of(path), failure), failure,
                       problem);
}

bool __heddle_trace_stop(Sink problem) noexcept {
  base::Text failure;
  return unless_failed(stop_trace_file(tracer::Starter::program, failure), failure, problem);
}

const std::atomic<bool>* __heddle_trace_flag() noexcept { return &tracer::is_on; }

std::uint64_t __heddle_trace_begin_task(std::uint64_t parent, Text name) noexcept {
  return static_cast<std::uint64_t>(tracer::begin_task(tracer::TaskId{parent}, view_of(name)));
}

void __heddle_trace_end_task(std::uint64_t task) noexcept {
  tracer::end_task(tracer::TaskId{task});
}

std::uint64_t __heddle_trace_begin_region(std::uint64_t task, Text name) noexcept {
  return tracer::begin_region(tracer::TaskId{task}, view_of(name));
}

void __heddle_trace_end_region(std::uint64_t region) noexcept { tracer::end_region(region); }

void __heddle_trace_log(std::uint64_t task, Text category, Text message) noexcept {
  tracer::log(tracer::TaskId{task}, view_of(category), view_of(message));
}

}  // namespace heddle::trace::detail
