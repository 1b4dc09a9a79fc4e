// Waiting without libc. Usable inside malloc; in a signal handler only if the interrupted code
// cannot hold the same lock.
//
// A Lock is free, held, or held with waiters. Any thread may take it from free, and only its holder
// sets it free again. A thread that is going to sleep first exchanges the state for "waiters", and
// the kernel lets it sleep only while that is still so. The holder's exchange therefore either sees
// "waiters" and wakes one, or comes first and keeps the thread awake. Another thread may take the
// lock as plainly held before the woken one runs, but that one sets "waiters" again whether it wins
// or not, so the remaining sleepers are never forgotten.
#pragma once

#include <atomic>
#include <cstdint>

#include "base/lock_rank.h"

namespace heddle::base {

// Sleeps while `word` holds `expected`. May return early.
void futex_wait(std::atomic<std::uint32_t>& word, std::uint32_t expected);
void futex_wake(std::atomic<std::uint32_t>& word, int waiters);

// One round of a wait for another thread: spins at first, then yields, then sleeps, so that a
// thread of lower priority also gets to finish.
class Backoff {
 public:
  void pause();

 private:
  unsigned rounds_ = 0;
};

// What a Lock does once it has found `state` taken.
void wait_for_lock(std::atomic<std::uint32_t>& state);

enum LockState : std::uint32_t { lock_is_free, lock_is_held, lock_has_waiters };

// Its rank is part of its type, so it is one word in every build, and zeroed memory is a free lock.
template <LockRank Rank>
class Lock {
 public:
  void lock() {
    note_acquired(Rank);
    std::uint32_t expected = lock_is_free;
    // Pairs with the release in unlock().
    if (!state_.compare_exchange_strong(expected, lock_is_held, std::memory_order_acquire)) {
      wait_for_lock(state_);
    }
  }

  void unlock() {
    note_released(Rank);
    // Pairs with the acquire in lock().
    if (state_.exchange(lock_is_free, std::memory_order_release) == lock_has_waiters) {
      futex_wake(state_, 1);
    }
  }

  // In the child of a fork, frees a lock that another thread of the parent may have held.
  void reset_after_fork() { state_ = lock_is_free; }

 private:
  std::atomic<std::uint32_t> state_ = lock_is_free;
};

// Holds anything that has lock() and unlock().
template <class Lockable>
class [[nodiscard]] Hold {
 public:
  explicit Hold(Lockable& lock) : lock_(lock) { lock_.lock(); }
  Hold(const Hold&) = delete;
  Hold& operator=(const Hold&) = delete;
  ~Hold() { lock_.unlock(); }

 private:
  Lockable& lock_;
};

}  // namespace heddle::base
