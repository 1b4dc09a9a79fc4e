// Finding that nothing can ever run again.
#pragma once

#include "runtime/goroutines/scheduler/state/worker.h"

namespace heddle::goroutines {

// Call it whenever a thread or a processor stops or starts. A check that it overlaps is void.
void note_thread_activity();

// Ends the process with a dump if every thread is asleep in the runtime, and no timer or descriptor
// can wake one. A thread that the runtime does not know might, so then nothing is said.
void check_for_deadlock();

// How an ordinary thread sleeps until `wake` is posted.
void wait_unless_deadlocked(Worker& worker);

}  // namespace heddle::goroutines
