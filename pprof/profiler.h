// The life of the profilers in a process.
#pragma once

#include "base/stream_source.h"
#include "pprof/samplers/cpu.h"

namespace heddle::profiler {

// Call it on the main thread, once base::host is set, in a process that links the profilers'
// interface or runs under `heddle profile`. The server offers `trace` beside the profiles.
void initialize(bool has_interface, SignalClaim claim_profiling_signal,
                const base::StreamSource& trace);

// Whether initialize() has been called. Set before there is a second thread.
extern constinit bool is_present;

// Starts what the environment asks for. The host must be able to start threads.
void start_requested_profiles();

// Writes the files that the environment asks for, once. A second caller waits for the first.
void write_requested_files();

// Nothing is recorded from the first until one of the others. The child starts afresh.
void before_fork();
void after_fork_in_parent();
void after_fork_in_child();

// It starts a thread, so it must follow every fork handler.
void restart_in_child();

}  // namespace heddle::profiler
