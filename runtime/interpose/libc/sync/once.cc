// pthread_once and call_once. Compiled with exceptions, for Attempt.
#include "runtime/interpose/libc/sync/once.h"

#include <pthread.h>
#include <threads.h>

#include "runtime/interpose/core/call.h"
#include "runtime/interpose/core/cxx_library.h"
#include "runtime/interpose/core/interceptor.h"
#include "runtime/shuffle/pauses.h"

namespace heddle::runtime {

namespace {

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

}  // namespace heddle::runtime
