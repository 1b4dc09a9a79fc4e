// Mutexes, read-write locks and spin locks, of POSIX and of C11. Each function here that returns an
// int returns the result of the real function: zero on success.
#include "runtime/interpose/libc/sync/locks.h"

#include <pthread.h>
#include <threads.h>

#include <cerrno>
#include <optional>

#include "base/cpu.h"
#include "runtime/events/locks.h"
#include "runtime/events/order.h"
#include "runtime/events/waits.h"
#include "runtime/interpose/core/cxx_library.h"
#include "runtime/interpose/core/interceptor.h"
#include "runtime/interpose/libc/sync/lock_layout.h"
#include "runtime/interpose/libc/sync/lock_misuse.h"
#include "runtime/interpose/libc/sync/patience.h"
#include "runtime/shuffle/pauses.h"

namespace heddle::runtime {

using events::LockMode;

static_assert(thrd_success == 0, "C11's results are passed as error numbers");

namespace {

constexpr auto waiters = events::Waiters::block_their_threads;

constinit thread_local Patience patience;

// ---- Locking ------------------------------------------------------------------------------------

template <class Lock>
[[gnu::cold, gnu::noinline]] void begin_life(Lock* lock) {
  if (!can_be_marked(lock)) return;
  events::lock_is_new(lock);
  mark(lock);
}

// Before any form of locking. A spin lock is always initialized by a call, and has no mark.
template <class Lock>
[[gnu::always_inline]] inline void before_lock(const Call& call, Lock* lock) {
  shuffle::point(call.caller());
  if constexpr (requires { is_marked(as_posix(lock)); }) {
    if (events::checks_races() && !is_marked(as_posix(lock))) [[unlikely]] {
      begin_life(as_posix(lock));
    }
  }
}

// Also before a form that could wait for ever.
template <class Lock>
[[gnu::always_inline]] inline void before_endless_wait(const Call& call, Lock* lock,
                                                       LockMode mode) {
  if (!events::holds_locks() || is_cxx_library_lock(lock, call.caller())) return;
  if (const std::optional<LockMode> held = events::lock_awaited(lock, mode, call.origin())) {
    check_relock(as_posix(lock), *held, mode, call.origin());
  }
}

// A deadline or a priority can be invalid too.
template <class Lock>
[[gnu::cold, gnu::noinline]] void check_invalid(const Call& call, Lock* lock) {
  if (is_invalid(as_posix(lock)) && call.is_checked()) {
    events::lock_misused(lock, events::Misuse::use_of_invalid, call.origin());
  }
}

template <class Lock>
[[gnu::always_inline]] inline int after_lock(const Call& call, Lock* lock, LockMode mode,
                                             int error) {
  if (error != 0) [[unlikely]] {
    if (error == EINVAL && events::checks_races()) check_invalid(call, lock);
    if (error != EOWNERDEAD) return error;
    events::acquire_everything();  // The last owner died, and so released nothing.
  }
  if (!is_cxx_library_lock(lock, call.caller())) events::lock_acquired(lock, mode, call.origin());
  return error;
}

// These two wait for a lock that is busy. They are out of line, so that an interceptor pays little
// unless it waits. Its frame stays, since that names the sample.

template <class Take, class Lock, class... Limits>
[[gnu::noinline, clang::not_tail_called]] int wait_timed(Take& take, Lock* lock, Limits... limits) {
  const events::Wait wait(events::WaitReason::sync, address_of(lock));
  int error = 0;
  {
    const events::Contending<waiters> contending(lock);
    error = take(lock, limits...);
  }
  return wait.end(error);
}

template <class Attempt, class Take, class Lock, class... Limits>
[[gnu::noinline]] int wait_patiently(Attempt& attempt, Take& take, Lock* lock, Limits... limits) {
  for (unsigned gap = patience.first_gap(), spent = 0; spent < patience.total();
       spent += gap, gap = Patience::shortest_gap) {
    for (unsigned pause = 0; pause < gap; pause++) base::relax_cpu();
    // An attempt takes the lock's cache line from the holder, where a look only shares it.
    if (!looks_free(lock)) continue;
    if (const int error = attempt(lock); error != busy_error<Lock>) {
      patience.reward();
      return error;
    }
  }
  patience.disappoint();
  return take(lock, limits...);
}

template <LockMode mode = LockMode::exclusive, class Attempt, class Lock>
[[gnu::always_inline]] inline int try_lock(const Call& call, Attempt& attempt, Lock* lock) {
  before_lock(call, lock);
  return after_lock(call, lock, mode, attempt(lock));
}

// `take` is the real function, and `attempt` the form of it that does not wait.
template <LockMode mode = LockMode::exclusive, class Attempt, class Take, class Lock,
          class... Limits>
[[gnu::always_inline]] inline int take_lock(const Call& call, Attempt& attempt, Take& take,
                                            Lock* lock, Limits... limits) {
  constexpr bool may_time_out = sizeof...(limits) > 0;
  before_lock(call, lock);
  if constexpr (!may_time_out) before_endless_wait(call, lock, mode);
  const shuffle::TimedWait timed_wait(may_time_out);

  const bool is_patient = events::checks_races() && !may_time_out;
  if (!is_patient && !events::are_waits_timed()) {
    return after_lock(call, lock, mode, take(lock, limits...));
  }
  if (!may_be_tried_first(lock, limits...)) [[unlikely]] {
    const bool is_timed = events::are_waits_timed() && !looks_free(lock);
    return after_lock(call, lock, mode,
                      is_timed ? wait_timed(take, lock, limits...) : take(lock, limits...));
  }
  int error = attempt(lock);
  if (error == busy_error<Lock>) [[unlikely]] {
    error = is_patient && !events::are_waits_timed()
                ? wait_patiently(attempt, take, lock, limits...)
                : wait_timed(take, lock, limits...);
  }
  return after_lock(call, lock, mode, error);
}

// ---- Unlocking ----------------------------------------------------------------------------------

template <class Lock>
[[gnu::always_inline]] inline void before_unlock(const Call& call, Lock* lock) {
  shuffle::point(call.caller());
  if (is_cxx_library_lock(lock, call.caller())) return;
  if (!events::lock_releasing(lock, call.origin())) [[unlikely]] {
    if (is_invalid(as_posix(lock))) return check_invalid(call, lock);
    check_unheld_unlock(as_posix(lock), call.origin());
  }
}

template <class Unlock, class Lock>
[[gnu::noinline, clang::not_tail_called]] int unlock_timed(Unlock& unlock, Lock* lock) {
  const events::HandOver<waiters> hand_over(lock);
  return unlock(lock);
}

// The look at libc's word spares most unlocks a look at the observers' tables.
template <class Unlock, class Lock>
[[gnu::always_inline]] inline int give_lock(const Call& call, Unlock& unlock, Lock* lock) {
  before_unlock(call, lock);
  if (events::are_waits_timed() && may_have_sleepers(lock)) [[unlikely]] {
    return unlock_timed(unlock, lock);
  }
  return unlock(lock);
}

// ---- Creating and destroying --------------------------------------------------------------------

int after_create(const Call& call, const volatile void* lock, int error) {
  if (error == 0) call.perform([=](events::Origin origin) { events::lock_created(lock, origin); });
  return error;
}

template <class Lock, class Destroy>
int destroy_lock(const Call& call, Lock* lock, Destroy& destroy) {
  if (events::checks_races()) check_destroy(as_posix(lock), call.origin());
  if (const int error = destroy(lock); error != 0) return error;
  call.perform([=](events::Origin origin) { events::lock_destroyed(lock, origin); });
  return 0;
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
  return give_lock(Call(), real::pthread_mutex_unlock, mutex);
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
  return give_lock(Call(), real::pthread_rwlock_unlock, lock);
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
  before_endless_wait(call, lock, LockMode::exclusive);
  return after_lock(call, lock, LockMode::exclusive, real::pthread_spin_lock(lock));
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
  return give_lock(Call(), real::mtx_unlock, mutex);
}

void before_condition_wait(const Call& call, pthread_mutex_t* mutex) {
  before_unlock(call, mutex);
  before_endless_wait(call, mutex, LockMode::exclusive);
  const events::HandOver<waiters> hand_over(mutex);
}

// In a pause, another thread may undo what the waiter was woken for.
int after_condition_wait(const Call& call, pthread_mutex_t* mutex, int error) {
  if (shuffle::is_on() && error == 0) {
    const std::optional<shuffle::ChosenPause> pause = shuffle::choose_pause(call.caller());
    if (pause && real::pthread_mutex_unlock(mutex) == 0) {
      pause->take();
      error = real::pthread_mutex_lock(mutex);
    }
  }
  const bool is_held = error != EPERM && error != ENOTRECOVERABLE;
  if (is_held) after_lock(call, mutex, LockMode::exclusive, error == EOWNERDEAD ? error : 0);
  return error;
}

}  // namespace heddle::runtime
