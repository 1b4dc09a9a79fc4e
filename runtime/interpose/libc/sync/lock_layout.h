// glibc's own record of a lock. Other threads may be changing it, so each answer is only a glance,
// which orders nothing.
//
// A lock need be neither initialized nor destroyed by a call, and std::mutex is not. So a race
// build marks each, in a word that libc leaves zero, when it is first taken: whatever makes a new
// lock at that address clears the mark. A mark is the lock's own address, which a copy lacks.
#pragma once

#include <pthread.h>
#include <threads.h>
#include <atomic>
#include <cerrno>
#include <ctime>
#include <type_traits>

#include "base/address.h"

namespace heddle::runtime {

// C11's mutex is a POSIX mutex.
inline pthread_mutex_t* as_posix(mtx_t* mutex) { return reinterpret_cast<pthread_mutex_t*>(mutex); }
template <class Lock>
Lock* as_posix(Lock* lock) {
  return lock;
}

template <class Lock>
inline constexpr int busy_error = std::is_same_v<Lock, mtx_t> ? int{thrd_busy} : EBUSY;

template <class T>
T glance(T& field) {
  return std::atomic_ref(field).load(std::memory_order_relaxed);
}

// ---- Mutexes ------------------------------------------------------------------------------------

// The word is 0 while an ordinary mutex is free, and 1 while it is held and nobody sleeps on it.
// Other kinds of lock get the answer that is always safe.
inline bool looks_free(pthread_mutex_t* mutex) { return glance(mutex->__data.__lock) == 0; }
inline bool looks_free(const void* /*lock*/) { return true; }
inline bool may_have_sleepers(pthread_mutex_t* mutex) { return glance(mutex->__data.__lock) != 1; }
inline bool may_have_sleepers(const void* /*lock*/) { return true; }

inline int owner_of(pthread_mutex_t* mutex) { return glance(mutex->__data.__owner); }
inline int type_of(pthread_mutex_t* mutex) { return glance(mutex->__data.__kind) & 3; }
inline bool is_robust(pthread_mutex_t* mutex) { return (glance(mutex->__data.__kind) & 16) != 0; }
inline bool is_shared(pthread_mutex_t* mutex) { return (glance(mutex->__data.__kind) & 128) != 0; }

// Destroying a mutex makes its kind negative. Other locks keep no such record.
inline bool is_invalid(pthread_mutex_t* mutex) { return glance(mutex->__data.__kind) < 0; }
inline bool is_invalid(const volatile void* /*lock*/) { return false; }

// A robust mutex needs the word, and other processes would change the mark of a shared lock. Both
// kinds are initialized by a call.
inline bool can_be_marked(pthread_mutex_t* mutex) { return !is_robust(mutex) && !is_shared(mutex); }

inline bool is_marked(pthread_mutex_t* mutex) {
  return address_of(std::atomic_ref(mutex->__data.__list.__prev).load()) == address_of(mutex);
}

inline void mark(pthread_mutex_t* mutex) {
  std::atomic_ref(mutex->__data.__list.__prev).store(reinterpret_cast<__pthread_list_t*>(mutex));
}

// ---- Read-write locks ---------------------------------------------------------------------------

inline int writer_of(pthread_rwlock_t* lock) { return glance(lock->__data.__cur_writer); }

inline bool has_readers(pthread_rwlock_t* lock) {
  constexpr unsigned flag_bits = 3;
  return glance(lock->__data.__readers) >> flag_bits != 0;
}

inline bool can_be_marked(pthread_rwlock_t* lock) { return lock->__data.__shared == 0; }

inline bool is_marked(pthread_rwlock_t* lock) {
  return std::atomic_ref(lock->__data.__pad2) == raw(address_of(lock));
}

inline void mark(pthread_rwlock_t* lock) {
  std::atomic_ref(lock->__data.__pad2).store(raw(address_of(lock)));
}

// ---- Trying before waiting ----------------------------------------------------------------------
//
// That must give what waiting alone would. But glibc leaves a robust mutex locked after a try has
// found it not recoverable, and refuses a bad clock or deadline even if the lock is free.

inline bool is_valid_limit(clockid_t clock) {
  return clock == CLOCK_REALTIME || clock == CLOCK_MONOTONIC;
}
inline bool is_valid_limit(const timespec* deadline) {
  return deadline != nullptr && deadline->tv_nsec >= 0 && deadline->tv_nsec < 1'000'000'000;
}

template <class Lock, class... Limits>
bool may_be_tried_first(Lock* lock, Limits... limits) {
  if constexpr (std::is_same_v<Lock, pthread_mutex_t>) {
    if (is_robust(lock)) return false;
  }
  return (is_valid_limit(limits) && ...);
}

}  // namespace heddle::runtime
