// The life of the tracer in a process, in which the profilers are present too.
#pragma once

namespace heddle::runtime {

// Call it on the main thread, after the profilers have been initialized. `environment` is null if
// it cannot be trusted.
void initialize_tracer(const char* const* environment);

// Starts the trace that `heddle profile` asks for, if any. In the child of a fork it must follow
// every fork handler.
void start_requested_trace();

// Finishes the trace that is being written to a file, if any, and warns if that fails.
void finish_trace_file();

}  // namespace heddle::runtime
