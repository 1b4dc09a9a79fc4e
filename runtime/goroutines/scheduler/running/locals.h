// Goroutine-local values.
#pragma once

#include "runtime/goroutines/scheduler/state/goroutine.h"

namespace heddle::goroutines {

// Runs the program's destructors, the latest value's first, so call it outside the runtime.
inline void destroy_locals(Goroutine& goroutine) {
  while (detail::Local* local = goroutine.locals) {
    goroutine.locals = local->next;
    local->destroy(local);
  }
}

}  // namespace heddle::goroutines
