#include "runtime/goroutines/scheduler/support/event.h"

#include <linux/futex.h>

#include <cerrno>

#include "base/lock.h"
#include "base/system_call.h"

namespace heddle::goroutines {

void Event::post() {
  if (state_.exchange(posted) == sleeping) base::futex_wake(state_, 1);
}

bool Event::take() { return state_ == posted && state_.exchange(empty) == posted; }

bool Event::wait(Instant deadline) {
  const timespec limit = to_timespec(ticks(deadline));
  while (!take()) {
    std::uint32_t expected = empty;
    state_.compare_exchange_strong(expected, sleeping);
    if (base::system_call(SYS_futex, &state_, FUTEX_WAIT_BITSET_PRIVATE, sleeping,
                          deadline == Instant::never ? nullptr : &limit, nullptr,
                          FUTEX_BITSET_MATCH_ANY) == -ETIMEDOUT) {
      return take();
    }
  }
  return true;
}

bool Event::spin(Nanoseconds duration) {
  for (const Instant end = now() + duration; now() < end;) {
    if (take()) return true;
    base::relax_cpu();
  }
  return false;
}

void sleep_thread_until(Instant deadline) {
  const timespec limit = to_timespec(ticks(deadline));
  while (base::system_call(SYS_clock_nanosleep, CLOCK_MONOTONIC, TIMER_ABSTIME, &limit, nullptr) ==
         -EINTR) {
  }
}

void spin_for(Nanoseconds duration) {
  for (const Instant end = now() + duration; now() < end;) base::relax_cpu();
}

}  // namespace heddle::goroutines
