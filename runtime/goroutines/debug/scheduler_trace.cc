#include "runtime/goroutines/debug/scheduler_trace.h"

#include "base/file.h"
#include "runtime/goroutines/debug/dump.h"
#include "runtime/goroutines/scheduler/process/threads.h"
#include "runtime/goroutines/scheduler/running/lifecycle.h"
#include "runtime/goroutines/scheduler/state/processor.h"

namespace heddle::goroutines {
namespace {

constinit Instant first_time{};
constinit Instant next_time{};

std::uint64_t number_of(const Goroutine* goroutine) {
  return goroutine == nullptr ? 0 : static_cast<std::uint64_t>(GoroutineId{goroutine->id});
}

std::size_t queue_length(const Processor& processor) {
  return processor.queue.ring_size() + (processor.queue.has_next() ? 1 : 0);
}

void append_details(base::Text& text) {
  for (const Processor* processor : all_processors()) {
    const Worker* worker = processor->worker;
    text.append("  P", processor->index, ": m=", worker == nullptr ? -1 : int{worker->thread_id},
                " schedtick=", std::uint64_t{processor->switches},
                " runqsize=", queue_length(*processor), '\n');
  }
  for (const Worker* worker = first_worker(); worker != nullptr; worker = worker->next) {
    if (worker->kind != Worker::Kind::runs_goroutines) continue;
    const Processor* processor = worker->processor;
    text.append("  M", int{worker->thread_id},
                ": p=", processor == nullptr ? -1 : static_cast<int>(processor->index),
                " curg=", number_of(worker->current), '\n');
  }
  for_each_goroutine([&](const Goroutine& each) {
    if (each.is_thread) return;
    text.append("  G", number_of(&each), ": status=", describe_state(each.state, each.wait_reason),
                '\n');
  });
}

}  // namespace

Instant trace_scheduler(Instant time) {
  if (settings().trace_period_ms == 0) return Instant::never;
  if (time < next_time) return next_time;
  if (first_time == Instant{}) first_time = time;
  base::Text text;
  text.append("SCHED ", (time - first_time) / millisecond, "ms: maxprocs=", census.max_procs.load(),
              " idleprocs=", census.idle.load(), " threads=", count_runtime_threads(),
              " spinningthreads=", census.spinning.load(),
              " idlethreads=", census.idle_workers.load(), " heldthreads=", census.held.load(),
              " goroutines=", count_goroutines(), " runqueue=", global_queue.size(), " [");
  for (const Processor* processor : all_processors()) {
    if (!is_retired(*processor))
      text.append(processor->index == 0 ? "" : " ", queue_length(*processor));
  }
  text.append("]\n");
  if (settings().trace_detail) append_details(text);
  base::write_without_signals(2, text.view());
  next_time = time + (settings().trace_period_ms * millisecond);
  return next_time;
}

}  // namespace heddle::goroutines
