// POSIX semaphores.
#include <semaphore.h>

#include "runtime/events/order.h"
#include "runtime/events/process/threads.h"
#include "runtime/events/waits.h"
#include "runtime/interpose/core/call.h"
#include "runtime/interpose/core/interceptor.h"
#include "runtime/interpose/libc/sync/objects.h"
#include "runtime/shuffle/pauses.h"

namespace heddle::runtime {
namespace {

int after_taking(sem_t* semaphore, int result) {
  if (result == 0) events::acquire(semaphore);
  return result;
}

}  // namespace

HEDDLE_INTERCEPT(int, sem_getvalue, sem_t* semaphore, int* value) {
  return Call().fill(after_taking(semaphore, real::sem_getvalue(semaphore, value)), value);
}

namespace {

bool is_exhausted(sem_t* semaphore) {
  int value = 0;
  return real::sem_getvalue(semaphore, &value) == 0 && value <= 0;
}

template <class Take>
int wait_to_take(const Call& call, sem_t* semaphore, Take take) {
  shuffle::point(call.caller());
  const events::Wait wait(events::WaitReason::sync, address_of(semaphore),
                          events::are_waits_timed() && is_exhausted(semaphore));
  return after_taking(semaphore, wait.end(take()));
}

}  // namespace

HEDDLE_INTERCEPT(int, sem_init, sem_t* semaphore, int shared, unsigned value) {
  replace_object(Call(), semaphore);
  events::forget_clock(semaphore);
  return real::sem_init(semaphore, shared, value);
}

HEDDLE_INTERCEPT(int, sem_destroy, sem_t* semaphore) {
  replace_object(Call(), semaphore);
  events::forget_clock(semaphore);
  return real::sem_destroy(semaphore);
}

HEDDLE_INTERCEPT(int, sem_post, sem_t* semaphore) {
  use_object(Call(), semaphore);
  events::release(semaphore);
  events::waking(semaphore);
  return real::sem_post(semaphore);
}

HEDDLE_INTERCEPT(int, sem_wait, sem_t* semaphore) {
  return wait_to_take(Call(), semaphore, [=] { return real::sem_wait(semaphore); });
}

HEDDLE_INTERCEPT(int, sem_trywait, sem_t* semaphore) {
  shuffle::point(Call().caller());
  return after_taking(semaphore, real::sem_trywait(semaphore));
}

HEDDLE_INTERCEPT(int, sem_timedwait, sem_t* semaphore, const timespec* deadline) {
  return wait_to_take(Call(), semaphore,
                      timed([=] { return real::sem_timedwait(semaphore, deadline); }));
}

HEDDLE_INTERCEPT(int, sem_clockwait, sem_t* semaphore, clockid_t clock, const timespec* deadline) {
  return wait_to_take(Call(), semaphore,
                      timed([=] { return real::sem_clockwait(semaphore, clock, deadline); }));
}

}  // namespace heddle::runtime
