// The life of the tracer in a process.
#pragma once

#include "trace/session.h"

namespace heddle::tracer {

// Call it on the main thread, once base::host is set. It needs the arena.
void initialize(HeapGauge heap_size);

// Starts the trace that `heddle profile` asks for, if any. In the child of a fork it must follow
// every fork handler.
void start_requested_trace();

// Finishes the trace that is being written to a file, if any, and warns if that fails.
void finish_trace_file();

// The collector stands still from the first until one of the others. The child takes no trace.
void before_fork();
void after_fork_in_parent();
void after_fork_in_child();

}  // namespace heddle::tracer
