// A mutex that no race engine sees. It is the whole of heddle::Mutex but for that.
#pragma once

#include <atomic>
#include <cstdint>

#include "runtime/events/locks.h"
#include "runtime/events/waits.h"
#include "runtime/goroutines/scheduler/state/goroutine.h"

namespace heddle::goroutines {

// A view of the mutex's word.
class MutexWord {
 public:
  explicit MutexWord(std::uint32_t& word) : word_(&word) {}

  bool try_lock() const { return (std::atomic_ref(*word_).fetch_or(locked) & locked) == 0; }

  [[nodiscard]] bool is_locked() const { return (std::atomic_ref(*word_) & locked) != 0; }

  void lock(WaitReason reason) const {
    if (!try_lock()) [[unlikely]] {
      lock_slowly(word_, reason);
    }
  }

  // It touches nothing once another can take the mutex, and so destroy it.
  void unlock() const {
    const std::atomic_ref word(*word_);
    for (std::uint32_t state = word; state == locked || (state & (locked | waking)) > waking;) {
      if (word.compare_exchange_weak(state, state & ~locked)) [[likely]] {
        return;
      }
    }
    unlock_and_wake(word_);
  }

 private:
  static constexpr std::uint32_t locked = 1;
  static constexpr std::uint32_t has_waiters = 2;
  static constexpr std::uint32_t waking = 4;    // A woken waiter has yet to try; wake no other.
  static constexpr std::uint32_t starving = 8;  // Unlocking hands the mutex to the first waiter.

  // They are static so that the fast paths need no frame.
  [[gnu::noinline]] static void lock_slowly(std::uint32_t* address, WaitReason reason);
  [[gnu::noinline]] static void unlock_and_wake(std::uint32_t* address);

  std::uint32_t* word_;
};

using Contending = events::Contending<events::Waiters::are_parked>;
using HandOver = events::HandOver<events::Waiters::are_parked>;

// For a race engine, before any form of locking. `Lock` is a PlainLock or a SharedLock.
template <class Lock>
void announce_attempt(Lock& lock, events::LockMode mode, bool block, Pc caller) {
  if (const std::atomic_ref is_known(lock.is_known); is_known == 0) [[unlikely]] {
    events::lock_is_new(&lock);
    is_known = 1;
  }
  if (block) events::lock_awaited(&lock, mode, {caller});
}

// Any goroutine may unlock what another has locked.
inline void announce_unlock(const void* lock, events::LockMode mode, Pc caller) {
  if (!events::lock_releasing(lock, {caller}, mode)) events::doubt_holders(lock);
}

// A few rounds of waiting for a lock that a running thread may be about to release. It needs a
// Scope.
class Spinner {
 public:
  // False, without waiting, when it is better to park.
  bool spin();

 private:
  unsigned rounds_ = 0;
};

}  // namespace heddle::goroutines
