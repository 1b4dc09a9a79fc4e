// Condition variables and semaphores. A condition variable orders nothing by itself, since a waiter
// may wake for no reason: its mutex does.
#include <pthread.h>
#include <semaphore.h>
#include <threads.h>

#include "runtime/events.h"
#include "runtime/interpose/core/call.h"
#include "runtime/interpose/core/interceptor.h"
#include "runtime/interpose/libc/sync/locks.h"

// glibc runs these handlers when a thread is cancelled, with or without a C++ library.
void push_cleanup(_pthread_cleanup_buffer* buffer, void (*handler)(void*),
                  void* argument) asm("_pthread_cleanup_push");
void pop_cleanup(_pthread_cleanup_buffer* buffer, int execute) asm("_pthread_cleanup_pop");

namespace heddle::runtime {
namespace {

// One byte stands for the object, so that creating or destroying it races with an unordered use.
void use(const Call& call, const void* object) {
  shuffle::point(call.caller());
  call.read(object, 1);
}
void replace(const Call& call, const void* object) { call.write(object, 1); }

struct Waiter {
  const Call& call;
  const void* mutex;
};

void retake_mutex(void* argument) {
  const auto* waiter = static_cast<Waiter*>(argument);
  after_lock(waiter->call, waiter->mutex, 0);
}

// The mutex is held again after a time-out, and before the cleanup handlers of a cancelled thread.
template <class Mutex, class Wait>
int wait_on(const Call& call, const void* condition, Mutex* mutex, Wait wait) {
  use(call, condition);
  before_unlock(call, mutex);
  check_wait(call, mutex, events::LockMode::exclusive);
  if (events::are_waits_timed()) events::hand_over_lock(mutex, [] { return 0; });
  events::about_to_block();
  Waiter waiter{.call = call, .mutex = mutex};
  _pthread_cleanup_buffer cleanup;
  push_cleanup(&cleanup, retake_mutex, &waiter);
  const events::Wait timing(events::WaitReason::condition, address_of(condition));
  int error = timing.end(wait());
  pop_cleanup(&cleanup, 0);
  if (shuffle::is_on() && error == 0) error = shuffle::pause_after_waking(call.caller(), mutex);
  const bool is_held = error != EPERM && error != ENOTRECOVERABLE;
  if (is_held) after_lock(call, mutex, error == EOWNERDEAD ? error : 0);
  return error;
}

template <class Wait>
auto timed(Wait wait) {
  return [=] {
    const shuffle::TimedWait timed_wait;
    return wait();
  };
}

int after_taking(sem_t* semaphore, int result) {
  if (result == 0) events::acquire(semaphore);
  return result;
}

bool is_exhausted(sem_t* semaphore);

template <class Take>
int wait_to_take(const Call& call, sem_t* semaphore, Take take) {
  shuffle::point(call.caller());
  events::about_to_block();
  const events::Wait wait(events::WaitReason::sync, address_of(semaphore),
                          events::are_waits_timed() && is_exhausted(semaphore));
  return after_taking(semaphore, wait.end(take()));
}

}  // namespace

HEDDLE_INTERCEPT(int, pthread_cond_init, pthread_cond_t* condition,
                 const pthread_condattr_t* attributes) {
  replace(Call(), condition);
  return real::pthread_cond_init(condition, attributes);
}

HEDDLE_INTERCEPT(int, pthread_cond_destroy, pthread_cond_t* condition) {
  replace(Call(), condition);
  return real::pthread_cond_destroy(condition);
}

HEDDLE_INTERCEPT(int, pthread_cond_signal, pthread_cond_t* condition) {
  use(Call(), condition);
  events::waking(condition);
  return real::pthread_cond_signal(condition);
}

HEDDLE_INTERCEPT(int, pthread_cond_broadcast, pthread_cond_t* condition) {
  use(Call(), condition);
  events::waking(condition);
  return real::pthread_cond_broadcast(condition);
}

HEDDLE_INTERCEPT(int, pthread_cond_wait, pthread_cond_t* condition, pthread_mutex_t* mutex) {
  return wait_on(Call(), condition, mutex,
                 [=] { return real::pthread_cond_wait(condition, mutex); });
}

HEDDLE_INTERCEPT(int, pthread_cond_timedwait, pthread_cond_t* condition, pthread_mutex_t* mutex,
                 const timespec* deadline) {
  return wait_on(Call(), condition, mutex,
                 timed([=] { return real::pthread_cond_timedwait(condition, mutex, deadline); }));
}

HEDDLE_INTERCEPT(int, pthread_cond_clockwait, pthread_cond_t* condition, pthread_mutex_t* mutex,
                 clockid_t clock, const timespec* deadline) {
  return wait_on(Call(), condition, mutex, timed([=] {
                   return real::pthread_cond_clockwait(condition, mutex, clock, deadline);
                 }));
}

HEDDLE_INTERCEPT(int, cnd_init, cnd_t* condition) {
  replace(Call(), condition);
  return real::cnd_init(condition);
}

HEDDLE_INTERCEPT(void, cnd_destroy, cnd_t* condition) {
  replace(Call(), condition);
  real::cnd_destroy(condition);
}

HEDDLE_INTERCEPT(int, cnd_signal, cnd_t* condition) {
  use(Call(), condition);
  events::waking(condition);
  return real::cnd_signal(condition);
}

HEDDLE_INTERCEPT(int, cnd_broadcast, cnd_t* condition) {
  use(Call(), condition);
  events::waking(condition);
  return real::cnd_broadcast(condition);
}

// C11's results overlap the error numbers, and the mutex is held after each of them.
HEDDLE_INTERCEPT(int, cnd_wait, cnd_t* condition, mtx_t* mutex) {
  return -wait_on(Call(), condition, mutex, [=] { return -real::cnd_wait(condition, mutex); });
}

HEDDLE_INTERCEPT(int, cnd_timedwait, cnd_t* condition, mtx_t* mutex, const timespec* deadline) {
  return -wait_on(Call(), condition, mutex,
                  timed([=] { return -real::cnd_timedwait(condition, mutex, deadline); }));
}

HEDDLE_INTERCEPT(int, sem_init, sem_t* semaphore, int shared, unsigned value) {
  replace(Call(), semaphore);
  events::forget_clock(semaphore);
  return real::sem_init(semaphore, shared, value);
}

HEDDLE_INTERCEPT(int, sem_destroy, sem_t* semaphore) {
  replace(Call(), semaphore);
  events::forget_clock(semaphore);
  return real::sem_destroy(semaphore);
}

HEDDLE_INTERCEPT(int, sem_post, sem_t* semaphore) {
  use(Call(), semaphore);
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

HEDDLE_INTERCEPT(int, sem_getvalue, sem_t* semaphore, int* value) {
  return Call().fill(after_taking(semaphore, real::sem_getvalue(semaphore, value)), value);
}

namespace {

bool is_exhausted(sem_t* semaphore) {
  int value = 0;
  return real::sem_getvalue(semaphore, &value) == 0 && value <= 0;
}

}  // namespace
}  // namespace heddle::runtime
