// The life of the profilers in a process.
#pragma once

#include "pprof/host.h"

namespace heddle::profiler {

// Call it on the main thread. The profilers stay out of a process that neither links their
// interface nor runs under `heddle profile`. `environment` is null if it cannot be trusted.
void initialize(const char* const* environment, bool has_interface, const Host& process);

// Set before there is a second thread.
extern constinit bool is_present;

// Whether this is the process that `heddle profile` became, and not a child of it.
bool is_first_process();

// Starts what the environment asks for. The host must be able to start threads.
void start_requested_profiles();

// Writes the files that the environment asks for, once. A second caller waits for the first.
void write_requested_files();

// The child starts afresh. The second call starts a thread, so it must follow every fork handler.
void after_fork_in_child();
void restart_in_child();

}  // namespace heddle::profiler
