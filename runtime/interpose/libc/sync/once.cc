// Things that run once: pthread_once, call_once and the initializers of local statics. Compiled
// with exceptions, because an attempt that throws happens before the next.
#include <pthread.h>
#include <threads.h>

#include <atomic>
#include <climits>
#include <cstdint>

#include "base/fatal.h"
#include "base/lock.h"
#include "base/system_call.h"
#include "runtime/events.h"
#include "runtime/interpose/core/address_lock.h"
#include "runtime/interpose/core/call.h"
#include "runtime/interpose/core/cxx_library.h"
#include "runtime/interpose/core/interceptor.h"
#include "runtime/shuffle/pauses.h"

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

class [[nodiscard]] Attempt {
 public:
  explicit Attempt(const volatile void* flag) : flag_(flag) { events::acquire(flag_); }
  Attempt(const Attempt&) = delete;
  Attempt& operator=(const Attempt&) = delete;
  ~Attempt() { events::release(flag_); }

 private:
  const volatile void* flag_;
};

struct Once {
  const void* flag;
  void (*routine)();
};

// The routine takes no argument, so it finds its Once here.
constinit thread_local Once pending_once{};

void run_pending_once() {
  const Once once = pending_once;
  const Attempt attempt(once.flag);
  once.routine();
}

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

HEDDLE_INTERCEPT(int, pthread_once, pthread_once_t* flag, void (*routine)()) {
  if (is_cxx_library_lock(flag, Call().caller())) return real::pthread_once(flag, routine);
  shuffle::point(Call().caller());
  // A signal handler may have interrupted another call before its routine began.
  const Once interrupted = pending_once;
  pending_once = {.flag = flag, .routine = routine};
  const int error = real::pthread_once(flag, run_pending_once);
  pending_once = interrupted;
  events::acquire(flag);
  return error;
}

HEDDLE_INTERCEPT(void, call_once, once_flag* flag, void (*routine)()) {
  static_assert(sizeof(once_flag) == sizeof(pthread_once_t));
  own::pthread_once(reinterpret_cast<pthread_once_t*>(flag), routine);
}

// libc++'s std::call_once. It too replaces the library's in a static link. The inline part tests
// the flag for all ones.
HEDDLE_INTERCEPT_SYMBOL("_ZNSt3__111__call_onceERVmPvPFvS2_E", void, libcxx_call_once,
                        std::atomic<unsigned long>* flag, void* argument, void (*routine)(void*)) {
  constexpr unsigned long done = ~0UL;
  const AddressLock hold(flag);
  if (*flag != done) {
    {
      const Attempt attempt(flag);
      routine(argument);
    }
    *flag = done;
  } else if (!is_cxx_library_lock(flag, Call().caller())) {
    events::acquire(flag);
  }
}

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
