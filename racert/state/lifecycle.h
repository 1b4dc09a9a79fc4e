// What the rest of the engine needs from the code that starts and ends tasks and threads.
#pragma once

#include "racert/engine.h"
#include "racert/state/thread.h"

namespace heddle::racert {

const Host& host();

// Makes the calling thread a task that nobody created. False if the engine has not started.
bool adopt_unknown_thread();
void adopt_main_thread();

// Needs a stopped world.
void drop_other_threads_after_fork();

}  // namespace heddle::racert
