// Starts the tracer in a process, in which the profilers are present too.
#pragma once

namespace heddle::runtime {

// Call it on the main thread, after the profilers have been initialized.
void initialize_tracer();

}  // namespace heddle::runtime
