// Condition variables. One orders nothing by itself, since a waiter may wake for no reason: its
// mutex does.
#include <pthread.h>
#include <threads.h>

#include <cerrno>
#include "runtime/events/process/threads.h"
#include "runtime/events/waits.h"
#include "runtime/interpose/core/call.h"
#include "runtime/interpose/core/interceptor.h"
#include "runtime/interpose/libc/sync/lock_layout.h"
#include "runtime/interpose/libc/sync/locks.h"
#include "runtime/interpose/libc/sync/objects.h"

// glibc runs these handlers when a thread is cancelled, with or without a C++ library.
void push_cleanup(_pthread_cleanup_buffer* buffer, void (*handler)(void*),
                  void* argument) asm("_pthread_cleanup_push");
void pop_cleanup(_pthread_cleanup_buffer* buffer, int execute) asm("_pthread_cleanup_pop");

namespace heddle::runtime {
namespace {

struct Waiter {
  const Call& call;
  pthread_mutex_t* mutex;
};

// The mutex is held again before the cleanup handlers of a cancelled thread.
void note_cancelled(void* argument) {
  const auto* waiter = static_cast<Waiter*>(argument);
  after_condition_wait(waiter->call, waiter->mutex, ECANCELED);
}

template <class Mutex, class Wait>
int wait_on(const Call& call, const void* condition, Mutex* mutex, Wait wait) {
  use_object(call, condition);
  Waiter waiter{.call = call, .mutex = as_posix(mutex)};
  before_condition_wait(call, waiter.mutex);
  _pthread_cleanup_buffer cleanup;
  push_cleanup(&cleanup, note_cancelled, &waiter);
  const events::Wait timing(events::WaitReason::condition, address_of(condition));
  const int error = timing.end(wait());
  pop_cleanup(&cleanup, 0);
  return after_condition_wait(call, waiter.mutex, error);
}

}  // namespace

HEDDLE_INTERCEPT(int, pthread_cond_init, pthread_cond_t* condition,
                 const pthread_condattr_t* attributes) {
  replace_object(Call(), condition);
  return real::pthread_cond_init(condition, attributes);
}

HEDDLE_INTERCEPT(int, pthread_cond_destroy, pthread_cond_t* condition) {
  replace_object(Call(), condition);
  return real::pthread_cond_destroy(condition);
}

HEDDLE_INTERCEPT(int, pthread_cond_signal, pthread_cond_t* condition) {
  use_object(Call(), condition);
  events::waking(condition);
  return real::pthread_cond_signal(condition);
}

HEDDLE_INTERCEPT(int, pthread_cond_broadcast, pthread_cond_t* condition) {
  use_object(Call(), condition);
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
  replace_object(Call(), condition);
  return real::cnd_init(condition);
}

HEDDLE_INTERCEPT(void, cnd_destroy, cnd_t* condition) {
  replace_object(Call(), condition);
  real::cnd_destroy(condition);
}

HEDDLE_INTERCEPT(int, cnd_signal, cnd_t* condition) {
  use_object(Call(), condition);
  events::waking(condition);
  return real::cnd_signal(condition);
}

HEDDLE_INTERCEPT(int, cnd_broadcast, cnd_t* condition) {
  use_object(Call(), condition);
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

}  // namespace heddle::runtime
