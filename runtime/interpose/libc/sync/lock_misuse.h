// Tells the detectors in racert/faults/ of libc's locks, and finds misuse in libc's own record of
// them. C11's mutex is a POSIX mutex.
//
// A lock need be neither initialized nor destroyed by a call, and std::mutex is not. So each is
// marked, in a word that libc leaves zero, when it is first taken: whatever makes a new lock at
// that address clears the mark.
#pragma once

#include <pthread.h>
#include <threads.h>

#include <atomic>

#include "runtime/events.h"
#include "runtime/interpose/core/call.h"

#ifdef HEDDLE_NO_RACE_ENGINE

namespace heddle::runtime {

inline constexpr auto check_attempt = no_race_engine::drop, check_wait = check_attempt,
                      check_unheld_unlock = check_attempt, check_destroy = check_attempt,
                      forget_order_of = check_attempt;

}  // namespace heddle::runtime

#else

#include "racert/faults/locks.h"

namespace heddle::runtime {

inline pthread_mutex_t* as_posix(mtx_t* mutex) { return reinterpret_cast<pthread_mutex_t*>(mutex); }
template <class Lock>
Lock* as_posix(Lock* lock) {
  return lock;
}

[[gnu::cold]] void begin_life(pthread_mutex_t* mutex);
[[gnu::cold]] void begin_life(pthread_rwlock_t* lock);

// A mark is the lock's own address, which a copy does not have. It orders nothing.
inline std::atomic_ref<__pthread_list_t*> mark_of(pthread_mutex_t* mutex) {
  return std::atomic_ref(mutex->__data.__list.__prev);
}
inline std::atomic_ref<unsigned long> mark_of(pthread_rwlock_t* lock) {
  return std::atomic_ref(lock->__data.__pad2);
}
inline bool is_marked(pthread_mutex_t* mutex) {
  return address_of(mark_of(mutex).load()) == address_of(mutex);
}
inline bool is_marked(pthread_rwlock_t* lock) { return mark_of(lock) == raw(address_of(lock)); }

// Before any form of locking.
template <class Lock>
[[gnu::always_inline]] inline void check_attempt(Lock* lock) {
  if (!is_marked(as_posix(lock))) [[unlikely]] {
    begin_life(as_posix(lock));
  }
}
inline void check_attempt(pthread_spinlock_t* /*lock*/) {}

void check_nested(pthread_mutex_t* mutex, events::LockMode mode, events::Origin origin);
void check_nested(pthread_rwlock_t* lock, events::LockMode mode, events::Origin origin);
void check_nested(pthread_spinlock_t* lock, events::LockMode mode, events::Origin origin);

// Also before a form that could wait for ever.
template <class Lock>
[[gnu::always_inline]] inline void check_wait(const Call& call, Lock* lock, events::LockMode mode) {
  if (racert::holds_locks()) check_nested(as_posix(lock), mode, call.origin());
}

// Before the unlock of a lock that the running task does not hold.
[[gnu::cold]] void check_unheld_unlock(pthread_mutex_t* mutex, events::Origin origin);
[[gnu::cold]] void check_unheld_unlock(mtx_t* mutex, events::Origin origin);
[[gnu::cold]] void check_unheld_unlock(pthread_rwlock_t* lock, events::Origin origin);
[[gnu::cold]] void check_unheld_unlock(pthread_spinlock_t* lock, events::Origin origin);

void check_destroy(pthread_mutex_t* mutex, events::Origin origin);
void check_destroy(mtx_t* mutex, events::Origin origin);
void check_destroy(pthread_rwlock_t* lock, events::Origin origin);
void check_destroy(pthread_spinlock_t* lock, events::Origin origin);

inline void forget_order_of(const volatile void* lock) {
  racert::forget_lock_order(address_of(lock));
}

}  // namespace heddle::runtime

#endif
