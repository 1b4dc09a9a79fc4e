#include "runtime/events/process/lifetime.h"

#include "base/namer.h"
#include "base/own_threads.h"
#include "base/profile_request.h"
#include "pprof/profiler.h"
#include "pprof/samplers/heap.h"
#include "runtime/events/observers.h"
#include "runtime/events/process/critical_section.h"
#include "trace/tracer.h"

namespace heddle::runtime::events {

void process_started(char** environment, const Host& host) {
  if (checks_races()) racert::initialize(environment, host);
}

void runtime_ready() {
  if (checks_races()) racert::announce_start();
}

void sandbox_coming() {
  if (checks_races()) racert::prepare_for_sandbox();
}

bool has_process_started() { return checks_races() && racert::is_initialized(); }

void prepare_profiling(const ProfilingHost& host) {
  if (!base::read_profile_request(host.environment) && !host.has_interface) return;
  base::host = host.process;
  base::enable_naming(host.environment);
  profiler::initialize(host.has_interface, host.claim_profiling_signal, tracer::trace_stream);
  const CriticalSection critical;
  tracer::initialize(profiler::estimate_heap_size);
}

void start_profiling() {
  profiler::start_requested_profiles();
  tracer::start_requested_trace();
}

// The engine is not kept standing while a profile is written. A thread that is inside it may record
// a sample on its way out, so recording stops last.
void before_fork() {
  base::stop_naming_for_fork();
  tracer::before_fork();
  if (checks_races()) racert::before_fork();
  profiler::before_fork();
}

void after_fork_in_parent() {
  if (checks_races()) racert::after_fork_in_parent();
  tracer::after_fork_in_parent();
  profiler::after_fork_in_parent();
  base::resume_naming_after_fork();
}

void after_fork_in_child() {
  if (checks_races()) racert::after_fork_in_child();
  tracer::after_fork_in_child();
  profiler::after_fork_in_child();
  base::forget_own_threads();
  base::resume_naming_after_fork();
}

void restart_in_child() {
  profiler::restart_in_child();
  tracer::start_requested_trace();
}

void before_exec() {
  if (checks_races()) racert::finish(0);
}

void process_ending() {
  if (!may_profile()) return;
  tracer::finish_trace_file();
  profiler::write_requested_files();
}

int process_exiting(int status) {
  process_ending();
  return checks_races() ? racert::finish(status) : status;
}

}  // namespace heddle::runtime::events
