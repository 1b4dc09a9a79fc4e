// Joins the tracer to the process: to the profilers' symbolizer, threads and server, to
// <heddle/trace.h> and to the goroutine runtime.
#include "runtime/tracing.h"

#include <heddle/detail/trace_abi.h>

#include "base/fatal.h"
#include "base/strings.h"
#include "pprof/environment.h"
#include "pprof/heap.h"
#include "pprof/http/trace_stream.h"
#include "pprof/output/frames.h"
#include "pprof/profiler.h"
#include "runtime/interpose/libc/system/blocking_calls.h"
#include "runtime/profile_interface.h"
#include "runtime/trace_observer.h"
#include "trace/session.h"
#include "trace/trace_file.h"

namespace heddle::runtime {
namespace {

using tracer::Starter;

constinit std::string_view requested_path;

class Namer final : public tracer::Namer {
 public:
  void name(base::StackId stack, base::Vector<tracer::Frame>& frames) override {
    for (const profiler::Frame& frame : namer_.frames_of(stack, profiler::Kind::block)) {
      const tracer::Frame place{.instruction = frame.instruction,
                                .module = frame.module != nullptr ? frame.module->path : ""};
      if (frame.symbols.empty()) frames.push_back(place);
      for (const base::Symbol& symbol : frame.symbols) {
        frames.push_back(place);
        frames.back().function = profiler::display_name(symbol);
        frames.back().file = symbol.file;
        frames.back().line = symbol.line;
      }
    }
  }

 private:
  profiler::Namer namer_;
};

void with_namer(void (*use)(tracer::Namer& namer, void* context), void* context) {
  Namer namer;
  use(namer, context);
}

profiler::TraceSource::Progress collect_for_server(base::Text& output) {
  using Progress = profiler::TraceSource::Progress;
  switch (tracer::collect(output)) {
    case tracer::Progress::caught_up:
      return Progress::caught_up;
    case tracer::Progress::behind:
      return Progress::behind;
    case tracer::Progress::complete:
      return Progress::complete;
    case tracer::Progress::cut_short:
      break;
  }
  return Progress::cut_short;
}

constexpr profiler::TraceSource source{
    .begin = [] { return tracer::begin_session() ? nullptr : tracer::already_tracing; },
    .end = tracer::end_session,
    .collect = collect_for_server,
    .abandon = tracer::abandon_session,
    .interval = tracer::collection_interval,
};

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

void initialize_tracer(const char* const* environment) {
  if (!profiler::is_present) return;
  tracer::host = {.start_thread = profiler::start_own_thread,
                  .take_own_descriptors = profiler::take_own_descriptors,
                  .with_namer = with_namer,
                  .heap_size = profiler::estimate_heap_size};
  profiler::trace_source = &source;
  tracer::add_this_thread(tracer::note_thread_creation(Pc{}));
  watch_blocking_calls();
  requested_path =
      base::keep(base::find_variable(environment, profiler::environment::trace_file).value_or(""));
}

void start_requested_trace() {
  if (requested_path.empty()) return;
  const bool is_first = profiler::is_first_process();
  // There is no place beside a pipe or a device.
  const std::optional<base::FileStatus> status = base::status_of(requested_path);
  if (!is_first && status && !status->regular) return;
  profiler::host.claim_ending_signals();
  base::Text path;
  path.append(requested_path);
  if (!is_first) path.append('.', base::system_call(SYS_getpid));
  base::Text problem;
  if (!start_trace_file(is_first ? Starter::command : Starter::command_in_child, path.view(),
                        problem)) {
    base::warn(problem.view());
  }
}

void finish_trace_file() {
  if (!profiler::is_present) return;
  for (const Starter starter : {Starter::program, Starter::command, Starter::command_in_child}) {
    if (base::Text problem; !stop_trace_file(starter, problem)) base::warn(problem.view());
  }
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
