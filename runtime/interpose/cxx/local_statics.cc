// The initializers of local statics.
//
// A guard's `initializer` is zero, or the id of the thread that may run the initializer, with
// `has_waiters` added once another has come. Only that thread sets `is_done` and clears the word. A
// waiter sleeps only while the word still holds the flag that it has set, and clearing is an
// exchange that wakes them all if it finds the flag. So none sleeps on. Each then claims the guard
// in turn, and runs the initializer only if the last attempt threw.
#include <atomic>
#include <climits>
#include <cstdint>

#include "base/fatal.h"
#include "base/lock.h"
#include "base/system_call.h"
#include "runtime/events/order.h"
#include "runtime/interpose/core/call.h"
#include "runtime/interpose/core/cxx_library.h"
#include "runtime/interpose/core/interceptor.h"

namespace heddle::runtime {

// The flag of a local static, as the Itanium ABI has it. Compiled code tests `is_done` inline, with
// an acquiring load, and the rest is the library's to use. The C++ library's own functions cannot
// be called instead: these replace them in a static link.
struct Guard {
  static constexpr std::uint32_t has_waiters = 1U << 31;

  std::atomic<std::uint8_t> is_done;
  std::atomic<std::uint32_t> initializer;  // A thread's id, or zero.
};
static_assert(sizeof(Guard) == sizeof(std::uint64_t));

namespace {

// Returns whether the caller must run the initializer.
bool claim(Guard& guard) {
  const auto self = static_cast<std::uint32_t>(base::system_call(SYS_gettid));
  for (;;) {
    std::uint32_t seen = 0;
    if (guard.initializer.compare_exchange_strong(seen, self)) return guard.is_done == 0;
    if ((seen & ~Guard::has_waiters) == self) {
      base::warn("the initializer of a local static uses that static. Break the cycle.");
      __builtin_abort();
    }
    if (guard.initializer.compare_exchange_strong(seen, seen | Guard::has_waiters)) {
      base::futex_wait(guard.initializer, seen | Guard::has_waiters);
    }
  }
}

void unclaim(Guard& guard) {
  if ((guard.initializer.exchange(0) & Guard::has_waiters) != 0) {
    base::futex_wake(guard.initializer, INT_MAX);
  }
}

}  // namespace

HEDDLE_INTERCEPT_SYMBOL("__cxa_guard_acquire", int, guard_acquire, Guard* guard) {
  bool must_initialize = false;
  if (guard->is_done == 0) {
    must_initialize = claim(*guard);
    if (!must_initialize) unclaim(*guard);
  }
  if (!is_cxx_library_lock(guard, Call().caller())) events::acquire(guard);
  return must_initialize ? 1 : 0;
}

HEDDLE_INTERCEPT_SYMBOL("__cxa_guard_release", void, guard_release, Guard* guard) {
  events::release(guard);
  guard->is_done = 1;
  unclaim(*guard);
}

HEDDLE_INTERCEPT_SYMBOL("__cxa_guard_abort", void, guard_abort, Guard* guard) {
  events::release(guard);
  unclaim(*guard);
}

}  // namespace heddle::runtime
