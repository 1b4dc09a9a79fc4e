// The threads that the runtime starts.
#pragma once

#include <cstddef>

#include "base/address.h"

namespace heddle::goroutines {

// Workers will have the caller's signal mask.
void start_monitor_thread();

// For the monitor, which alone starts them: pthread_create is not safe wherever work is added.
void start_wanted_workers();

// Those that have started, with the monitor.
std::size_t count_runtime_threads();

// Whether it is the function of a worker's thread or of the monitor's.
bool is_runtime_routine(Pc routine);

}  // namespace heddle::goroutines
