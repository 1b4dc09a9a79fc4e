// The functions behind <heddle/trace.h>.
#include <heddle/detail/trace_abi.h>

#include <string_view>

#include "base/text.h"
#include "runtime/events/api/sink.h"
#include "runtime/events/observers.h"
#include "trace/record/events.h"
#include "trace/trace_file.h"

namespace heddle::trace::detail {
namespace {

std::string_view view_of(Text text) { return {text.data, text.size}; }

bool unless_failed(bool succeeded, const base::Text& failure, Sink problem) {
  if (!succeeded) events::deliver(failure.view(), problem);
  return succeeded;
}

}  // namespace

bool __heddle_trace_start(Text path, Sink problem) noexcept {
  if (!events::require_profiler(problem)) return false;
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
