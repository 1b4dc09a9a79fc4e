// What a worker does on the scheduler's stack.
#pragma once

#include "runtime/goroutines/scheduler/state/worker.h"

namespace heddle::goroutines {

// Finds goroutines and runs them. Returns when one has ended with its thread locked.
void schedule(Worker& worker);

}  // namespace heddle::goroutines
