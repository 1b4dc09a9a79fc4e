// Mutexes, read-write locks and spin locks, of POSIX and of C11, and flockfile.
#include "runtime/interpose/libc/sync/locks.h"

#include <pthread.h>
#include <threads.h>

#include <cstdio>

#include "runtime/interpose/core/interceptor.h"
#include "runtime/interpose/libc/sync/spinning.h"

namespace heddle::runtime {

using events::LockMode;

static_assert(thrd_success == 0, "C11's results are passed as error numbers");

namespace {

// Out of line, so that an interceptor pays little unless it waits. Its frame
// stays, since that names the sample.
template <class Take, class Lock, class... Limits>
[[gnu::noinline, clang::not_tail_called]] int take_timed(Take& take, Lock* lock, Limits... limits) {
  return events::wait_for_lock(lock, [&] { return take(lock, limits...); });
}

// glibc's word is 1 while an ordinary mutex is held and nobody has gone to sleep on it. This spares
// most unlocks a look at the profiler's table. It is only a hint, which orders nothing.
bool may_have_sleepers(const pthread_mutex_t* mutex) {
  return __atomic_load_n(&mutex->__data.__lock, __ATOMIC_RELAXED) != 1;
}
bool may_have_sleepers(const void* /*lock*/) { return true; }

template <class Unlock, class Lock>
[[gnu::noinline, clang::not_tail_called]] int give_timed(Unlock& unlock, Lock* lock) {
  return events::hand_over_lock(lock, [&] { return unlock(lock); });
}

template <class Lock>
[[gnu::always_inline]] inline void before_lock(const Call& call, Lock* lock) {
  shuffle::point(call.caller());
  check_attempt(lock);
}

template <LockMode mode = LockMode::exclusive, class Attempt, class Lock>
[[gnu::always_inline]] inline int try_lock(const Call& call, Attempt& attempt, Lock* lock) {
  before_lock(call, lock);
  return after_lock(call, lock, attempt(lock), mode);
}

// Runs `take`. `attempt` is the form of it that does not wait.
template <LockMode mode = LockMode::exclusive, class Attempt, class Take, class Lock,
          class... Limits>
[[gnu::always_inline]] inline int take_lock(const Call& call, Attempt& attempt, Take& take,
                                            Lock* lock, Limits... limits) {
  constexpr bool may_time_out = sizeof...(limits) > 0;
  before_lock(call, lock);
  if constexpr (!may_time_out) check_wait(call, lock, mode);
  const shuffle::TimedWait timed(may_time_out);
  if (events::are_waits_timed()) [[unlikely]] {
    const int error = attempt(lock);
    return after_lock(call, lock,
                      error != busy_error<Lock> ? error : take_timed(take, lock, limits...), mode);
  }
  if constexpr (events::checks_races && !may_time_out) {
    return after_lock(call, lock, take_patiently(attempt, take, lock), mode);
  }
  return after_lock(call, lock, take(lock, limits...), mode);
}

template <class Unlock, class Lock>
[[gnu::always_inline]] inline int give_lock(Unlock& unlock, Lock* lock) {
  if (events::are_waits_timed() && may_have_sleepers(lock)) [[unlikely]] {
    return give_timed(unlock, lock);
  }
  return unlock(lock);
}

}  // namespace

HEDDLE_INTERCEPT(int, pthread_mutex_init, pthread_mutex_t* mutex,
                 const pthread_mutexattr_t* attributes) {
  return after_create(Call(), mutex, real::pthread_mutex_init(mutex, attributes));
}

HEDDLE_INTERCEPT(int, pthread_mutex_destroy, pthread_mutex_t* mutex) {
  return destroy_lock(Call(), mutex, real::pthread_mutex_destroy);
}

HEDDLE_INTERCEPT(int, pthread_mutex_trylock, pthread_mutex_t* mutex) {
  return try_lock(Call(), real::pthread_mutex_trylock, mutex);
}

HEDDLE_INTERCEPT(int, pthread_mutex_lock, pthread_mutex_t* mutex) {
  return take_lock(Call(), real::pthread_mutex_trylock, real::pthread_mutex_lock, mutex);
}

HEDDLE_INTERCEPT(int, pthread_mutex_timedlock, pthread_mutex_t* mutex, const timespec* deadline) {
  return take_lock(Call(), real::pthread_mutex_trylock, real::pthread_mutex_timedlock, mutex,
                   deadline);
}

HEDDLE_INTERCEPT(int, pthread_mutex_clocklock, pthread_mutex_t* mutex, clockid_t clock,
                 const timespec* deadline) {
  return take_lock(Call(), real::pthread_mutex_trylock, real::pthread_mutex_clocklock, mutex, clock,
                   deadline);
}

HEDDLE_INTERCEPT(int, pthread_mutex_unlock, pthread_mutex_t* mutex) {
  before_unlock(Call(), mutex);
  return give_lock(real::pthread_mutex_unlock, mutex);
}

HEDDLE_INTERCEPT(int, pthread_rwlock_init, pthread_rwlock_t* lock,
                 const pthread_rwlockattr_t* attributes) {
  return after_create(Call(), lock, real::pthread_rwlock_init(lock, attributes));
}

HEDDLE_INTERCEPT(int, pthread_rwlock_destroy, pthread_rwlock_t* lock) {
  return destroy_lock(Call(), lock, real::pthread_rwlock_destroy);
}

HEDDLE_INTERCEPT(int, pthread_rwlock_tryrdlock, pthread_rwlock_t* lock) {
  return try_lock<LockMode::shared>(Call(), real::pthread_rwlock_tryrdlock, lock);
}

HEDDLE_INTERCEPT(int, pthread_rwlock_rdlock, pthread_rwlock_t* lock) {
  return take_lock<LockMode::shared>(Call(), real::pthread_rwlock_tryrdlock,
                                     real::pthread_rwlock_rdlock, lock);
}

HEDDLE_INTERCEPT(int, pthread_rwlock_timedrdlock, pthread_rwlock_t* lock,
                 const timespec* deadline) {
  return take_lock<LockMode::shared>(Call(), real::pthread_rwlock_tryrdlock,
                                     real::pthread_rwlock_timedrdlock, lock, deadline);
}

HEDDLE_INTERCEPT(int, pthread_rwlock_clockrdlock, pthread_rwlock_t* lock, clockid_t clock,
                 const timespec* deadline) {
  return take_lock<LockMode::shared>(Call(), real::pthread_rwlock_tryrdlock,
                                     real::pthread_rwlock_clockrdlock, lock, clock, deadline);
}

HEDDLE_INTERCEPT(int, pthread_rwlock_trywrlock, pthread_rwlock_t* lock) {
  return try_lock(Call(), real::pthread_rwlock_trywrlock, lock);
}

HEDDLE_INTERCEPT(int, pthread_rwlock_wrlock, pthread_rwlock_t* lock) {
  return take_lock(Call(), real::pthread_rwlock_trywrlock, real::pthread_rwlock_wrlock, lock);
}

HEDDLE_INTERCEPT(int, pthread_rwlock_timedwrlock, pthread_rwlock_t* lock,
                 const timespec* deadline) {
  return take_lock(Call(), real::pthread_rwlock_trywrlock, real::pthread_rwlock_timedwrlock, lock,
                   deadline);
}

HEDDLE_INTERCEPT(int, pthread_rwlock_clockwrlock, pthread_rwlock_t* lock, clockid_t clock,
                 const timespec* deadline) {
  return take_lock(Call(), real::pthread_rwlock_trywrlock, real::pthread_rwlock_clockwrlock, lock,
                   clock, deadline);
}

HEDDLE_INTERCEPT(int, pthread_rwlock_unlock, pthread_rwlock_t* lock) {
  before_unlock(Call(), lock);
  return give_lock(real::pthread_rwlock_unlock, lock);
}

HEDDLE_INTERCEPT(int, pthread_spin_init, pthread_spinlock_t* lock, int shared) {
  return after_create(Call(), lock, real::pthread_spin_init(lock, shared));
}

HEDDLE_INTERCEPT(int, pthread_spin_destroy, pthread_spinlock_t* lock) {
  return destroy_lock(Call(), lock, real::pthread_spin_destroy);
}

HEDDLE_INTERCEPT(int, pthread_spin_lock, pthread_spinlock_t* lock) {
  const Call call;
  before_lock(call, lock);
  check_wait(call, lock, LockMode::exclusive);
  return after_lock(call, lock, real::pthread_spin_lock(lock));
}

HEDDLE_INTERCEPT(int, pthread_spin_trylock, pthread_spinlock_t* lock) {
  return try_lock(Call(), real::pthread_spin_trylock, lock);
}

HEDDLE_INTERCEPT(int, pthread_spin_unlock, pthread_spinlock_t* lock) {
  before_unlock(Call(), lock);
  return real::pthread_spin_unlock(lock);
}

HEDDLE_INTERCEPT(int, mtx_init, mtx_t* mutex, int type) {
  return after_create(Call(), mutex, real::mtx_init(mutex, type));
}

HEDDLE_INTERCEPT(void, mtx_destroy, mtx_t* mutex) {
  const auto destroy = [](mtx_t* ended) { return real::mtx_destroy(ended), 0; };
  destroy_lock(Call(), mutex, destroy);
}

HEDDLE_INTERCEPT(int, mtx_trylock, mtx_t* mutex) {
  return try_lock(Call(), real::mtx_trylock, mutex);
}

HEDDLE_INTERCEPT(int, mtx_lock, mtx_t* mutex) {
  return take_lock(Call(), real::mtx_trylock, real::mtx_lock, mutex);
}

HEDDLE_INTERCEPT(int, mtx_timedlock, mtx_t* mutex, const timespec* deadline) {
  return take_lock(Call(), real::mtx_trylock, real::mtx_timedlock, mutex, deadline);
}

HEDDLE_INTERCEPT(int, mtx_unlock, mtx_t* mutex) {
  before_unlock(Call(), mutex);
  return give_lock(real::mtx_unlock, mutex);
}

// The lock that stdio takes by itself orders nothing. Taken by the program, it is a lock like
// another.
HEDDLE_INTERCEPT(void, flockfile, FILE* stream) {
  real::flockfile(stream);
  events::acquire(stream);
}

HEDDLE_INTERCEPT(int, ftrylockfile, FILE* stream) {
  const int error = real::ftrylockfile(stream);
  if (error == 0) events::acquire(stream);
  return error;
}

HEDDLE_INTERCEPT(void, funlockfile, FILE* stream) {
  events::release(stream);
  real::funlockfile(stream);
}

}  // namespace heddle::runtime
