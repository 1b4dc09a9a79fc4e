#include "trace/tracer.h"

#include "base/fatal.h"
#include "base/file.h"
#include "base/host.h"
#include "base/profile_request.h"
#include "trace/record/events.h"
#include "trace/trace_file.h"

namespace heddle::tracer {

void initialize(HeapGauge heap_size) {
  set_heap_gauge(heap_size);
  add_this_thread(note_thread_creation(Pc{}));
}

void start_requested_trace() {
  const std::string_view requested = base::profile_request().trace_file;
  if (requested.empty()) return;
  const bool is_first = base::is_first_process();
  // There is no place beside a pipe or a device.
  const std::optional<base::FileStatus> status = base::status_of(requested);
  if (!is_first && status && !status->regular) return;
  base::host.claim_ending_signals();
  base::Text path;
  base::append_path_for_process(path, requested);
  const Starter starter = is_first ? Starter::command : Starter::command_in_child;
  if (base::Text problem; !start_trace_file(starter, path.view(), problem)) {
    base::warn(problem.view());
  }
}

void finish_trace_file() {
  for (const Starter starter : {Starter::program, Starter::command, Starter::command_in_child}) {
    if (base::Text problem; !stop_trace_file(starter, problem)) base::warn(problem.view());
  }
}

void before_fork() { stop_collecting_for_fork(); }
void after_fork_in_parent() { resume_collecting_after_fork(); }

void after_fork_in_child() {
  forget_session();
  forget_trace_file();
  resume_collecting_after_fork();
}

}  // namespace heddle::tracer
