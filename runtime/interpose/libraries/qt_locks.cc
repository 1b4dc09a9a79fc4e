// The locks, conditions and semaphores of Qt Core. qt.cc has the rest.
#include "runtime/events/order.h"
#include "runtime/events/waits.h"
#include "runtime/interpose/libraries/qt.h"
#include "runtime/interpose/prebuilt/modelling.h"

namespace heddle::runtime {

// Later releases keep these functions, but their headers lock through new ones.
HEDDLE_USE_SYMBOL(qt, "Qt_6.4", void, oldest_release);
HEDDLE_REFUSE_SYMBOL(qt, "Qt_6.5", later_release);

// ---- QMutex -------------------------------------------------------------------------------------
//
// It is inline unless it is contended, and its header describes it with annotations. These edges
// are for code that was compiled without them.

using Contending = events::Contending<events::Waiters::block_their_threads>;

HEDDLE_REPLACE_SYMBOL(qt, "_ZN11QBasicMutex12lockInternalEv", "QMutex::lock", void, lock,
                      void* mutex) {
  const Contending contending(mutex);
  real::lock(mutex);
  events::acquire(mutex);
}

HEDDLE_REPLACE_SYMBOL(qt, "_ZN11QBasicMutex12lockInternalEi", "QMutex::tryLock", bool, try_lock,
                      void* mutex, int timeout) {
  const shuffle::TimedWait timed;
  const Contending contending(mutex);
  const bool is_taken = real::try_lock(mutex, timeout);
  if (is_taken) events::acquire(mutex);
  return is_taken;
}

HEDDLE_REPLACE_SYMBOL(qt, "_ZN11QBasicMutex14unlockInternalEv", "QMutex::unlock", void, unlock,
                      void* mutex) {
  events::release(mutex);
  const events::HandOver<events::Waiters::block_their_threads> hand_over(mutex);
  real::unlock(mutex);
}

// ---- QRecursiveMutex and QReadWriteLock ---------------------------------------------------------

// A negative timeout means for ever.
template <class Function>
[[gnu::always_inline]] static inline bool lock_within(const Call& call,
                                                      Replaced<Function>& try_lock, void* lock,
                                                      int timeout, LockMode mode) {
  if (timeout >= 0) {
    const shuffle::TimedWait timed;
    return after_library_lock(call, lock, mode, try_lock(lock, timeout));
  }
  const auto attempt = [&](void* each) { return try_lock(each, 0); };
  const auto take = [&](void* each) { try_lock(each, -1); };
  take_library_lock(call, attempt, take, lock, mode);
  return true;
}

HEDDLE_REPLACE_SYMBOL(qt, "_ZN15QRecursiveMutex7tryLockEi", "QRecursiveMutex::lock", bool,
                      lock_recursively, void* mutex, int timeout) {
  return lock_within(Call(), real::lock_recursively, mutex, timeout, LockMode::exclusive);
}

#define HEDDLE_REPLACE_MODE(Mode, lock_length, try_length, mode)                            \
  HEDDLE_REPLACE_SYMBOL(qt, "_ZN14QReadWriteLock" #try_length "tryLockFor" #Mode "Ei",      \
                        "QReadWriteLock::tryLockFor" #Mode "(int)", bool, timed_##mode,     \
                        void* lock, int timeout) {                                          \
    return lock_within(Call(), real::timed_##mode, lock, timeout, LockMode::mode);          \
  }                                                                                         \
  HEDDLE_REPLACE_SYMBOL(qt, "_ZN14QReadWriteLock" #try_length "tryLockFor" #Mode "Ev",      \
                        "QReadWriteLock::tryLockFor" #Mode, bool, try_##mode, void* lock) { \
    return after_library_lock(Call(), lock, LockMode::mode, real::try_##mode(lock));        \
  }                                                                                         \
  HEDDLE_REPLACE_SYMBOL(qt, "_ZN14QReadWriteLock" #lock_length "lockFor" #Mode "Ev",        \
                        "QReadWriteLock::lockFor" #Mode, void, lock_##mode, void* lock) {   \
    take_library_lock(Call(), real::try_##mode, real::lock_##mode, lock, LockMode::mode);   \
  }                                                                                         \
  static_assert(true)

HEDDLE_REPLACE_MODE(Read, 11, 14, shared);
HEDDLE_REPLACE_MODE(Write, 12, 15, exclusive);

#define HEDDLE_REPLACE_UNLOCK_AND_END(length, Class)                                   \
  HEDDLE_REPLACE_SYMBOL(qt, "_ZN" #length #Class "6unlockEv", #Class "::unlock", void, \
                        unlock_##Class, void* lock) {                                  \
    give_library_lock(Call(), lock, [=] { real::unlock_##Class(lock); });              \
  }                                                                                    \
  HEDDLE_REPLACE_SYMBOL(qt, "_ZN" #length #Class "D1Ev", #Class "::~" #Class, void,    \
                        destroy_##Class, void* lock) {                                 \
    replace_library_lock(Call(), lock);                                                \
    real::destroy_##Class(lock);                                                       \
  }                                                                                    \
  static_assert(true)

HEDDLE_REPLACE_UNLOCK_AND_END(15, QRecursiveMutex);
HEDDLE_REPLACE_UNLOCK_AND_END(14, QReadWriteLock);

// ---- QWaitCondition -----------------------------------------------------------------------------

enum class LockState : int { read, written, unlocked, recursive };

HEDDLE_USE_SYMBOL(qt, "_ZNK14QReadWriteLock21stateForWaitConditionEv", LockState, state_of_lock,
                  void* lock);

// The library refuses to wait in the other states.
template <class Function>
[[gnu::always_inline]] static inline bool wait_in(const Call& call, LockState state,
                                                  Replaced<Function>& wait, void* condition,
                                                  void* lock, Deadline limit) {
  if (state > LockState::written) return wait(condition, lock, limit);
  const shuffle::TimedWait timed;
  return wait_with_library_lock(call, lock,
                                state == LockState::read ? LockMode::shared : LockMode::exclusive,
                                [&] { return wait(condition, lock, limit); });
}

// A number of milliseconds is passed on as the first half of a deadline.
#define HEDDLE_REPLACE_WAIT(parameters, name, state)                                               \
  HEDDLE_REPLACE_SYMBOL(qt, "_ZN14QWaitCondition4waitE" parameters, "QWaitCondition::" #name,      \
                        bool, name, void* condition, void* lock, Deadline limit) {                 \
    return wait_in(Call(), lock != nullptr ? (state) : LockState::unlocked, real::name, condition, \
                   lock, limit);                                                                   \
  }                                                                                                \
  static_assert(true)

HEDDLE_REPLACE_WAIT("P6QMutex14QDeadlineTimer", wait, LockState::written);
HEDDLE_REPLACE_WAIT("P6QMutexm", wait_for, LockState::written);
HEDDLE_REPLACE_WAIT("P14QReadWriteLock14QDeadlineTimer", wait_with_lock, real::state_of_lock(lock));
HEDDLE_REPLACE_WAIT("P14QReadWriteLockm", wait_with_lock_for, real::state_of_lock(lock));

// ---- QSemaphore ---------------------------------------------------------------------------------

HEDDLE_REPLACE_SYMBOL(qt, "_ZN10QSemaphore7releaseEi", "QSemaphore::release", void, post,
                      void* semaphore, int count) {
  events::release(semaphore);
  real::post(semaphore, count);
}

HEDDLE_REPLACE_SYMBOL(qt, "_ZN10QSemaphore7acquireEi", "QSemaphore::acquire", void, take,
                      void* semaphore, int count) {
  real::take(semaphore, count);
  events::acquire(semaphore);
}

HEDDLE_REPLACE_SYMBOL(qt, "_ZN10QSemaphore10tryAcquireEi", "QSemaphore::tryAcquire", bool, try_take,
                      void* semaphore, int count) {
  const bool is_taken = real::try_take(semaphore, count);
  if (is_taken) events::acquire(semaphore);
  return is_taken;
}

HEDDLE_REPLACE_SYMBOL(qt, "_ZN10QSemaphore10tryAcquireEii", "QSemaphore::tryAcquire(int, int)",
                      bool, take_within, void* semaphore, int count, int timeout) {
  const shuffle::TimedWait timed;
  const bool is_taken = real::take_within(semaphore, count, timeout);
  if (is_taken) events::acquire(semaphore);
  return is_taken;
}

}  // namespace heddle::runtime
