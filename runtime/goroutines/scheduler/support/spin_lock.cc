
#include "runtime/goroutines/scheduler/support/spin_lock.h"
#include "runtime/goroutines/scheduler/support/event.h"

namespace heddle::goroutines {

// Staying away for a while lets the holder do several operations while the line is in its cache.
void spin_to_lock(std::atomic<bool>& locked) {
  for (Nanoseconds time = microsecond / 2; time <= 4 * microsecond; time *= 2) {
    spin_for(time);
    if (!locked && !locked.exchange(true)) return;
  }
  for (base::Backoff backoff; locked || locked.exchange(true);) backoff.pause();
}

}  // namespace heddle::goroutines
