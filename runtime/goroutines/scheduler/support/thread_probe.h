// What the kernel says of the process's threads.
#pragma once

#include <cstddef>
#include <optional>

#include "runtime/goroutines/scheduler/support/clock.h"

namespace heddle::goroutines {

Nanoseconds cpu_time_of(int thread_id);

// Whether it has a CPU or waits for one. Without /proc, this is false and the next is true.
bool is_running(int thread_id);
bool is_waiting_on_futex(int thread_id);

// In a wait that a signal could end, unlike one for the disk. Without /proc, this is true.
bool is_asleep(int thread_id);

std::optional<std::size_t> count_threads();

}  // namespace heddle::goroutines
