// The start, the forks and the end of the process.
#pragma once

#include "base/host.h"
#include "racert/engine.h"

namespace heddle::runtime::events {

// The first event, on the main thread, before any constructor of the program runs.
using racert::Host;
void process_started(char** environment, const Host& host);
bool has_process_started();

// Every part has started, so the program's own code may run.
void runtime_ready();

// The process is about to lose access to files, or the right to start others.
void sandbox_coming();

// The profilers and the tracer stay out of a process that neither links their interface nor runs
// under `heddle profile`.
struct ProfilingHost {
  const char* const* environment;  // Null if it cannot be trusted.
  bool has_interface;
  base::Host process;
  bool (*claim_profiling_signal)();
};
void prepare_profiling(const ProfilingHost& host);

// Starts what `heddle profile` asks for. It starts threads.
void start_profiling();

// The observers stand still from the first until one of the other two.
void before_fork();
void after_fork_in_parent();
void after_fork_in_child();

// It starts threads, so it must follow every fork handler.
void restart_in_child();

// The next program counts its own races, and writes the process's profiles.
void before_exec();

// Writes the profiles and the trace, once. A second caller waits for the first.
void process_ending();

// The same, and prints the count of races. Returns the status with which to leave.
int process_exiting(int status);

}  // namespace heddle::runtime::events
