// What the rest of the engine needs from the code that starts and ends tasks and threads.
#pragma once

#include <span>

#include "racert/engine.h"
#include "racert/report/race.h"
#include "racert/state/thread.h"

namespace heddle::racert {

const Host& host();

// Makes the calling thread a task that nobody created. False if the engine has not started.
bool adopt_unknown_thread();
void adopt_main_thread();

// Describes `address` if it lies in a task's stack or thread-local storage.
bool describe_task_memory(Address address, MemoryDescription& description);

std::size_t live_task_count();

// These need a stopped world.
std::span<Task* const> all_tasks();
void drop_other_threads_after_fork();

}  // namespace heddle::racert
