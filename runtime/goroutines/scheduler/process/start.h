// The scheduler starts when a program first needs it.
#pragma once

#include "runtime/goroutines/scheduler/state/phase.h"

namespace heddle::goroutines {

void start_scheduler_slowly();

// Call it outside the runtime, before anything that needs a goroutine, a timer or the poller.
inline void start_scheduler() {
  if (!is_scheduler_running) [[unlikely]] {
    start_scheduler_slowly();
  }
}

}  // namespace heddle::goroutines
