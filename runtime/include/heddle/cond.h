// A condition variable that blocks the goroutine and not its thread.
#pragma once

#include <heddle/clock.h>

namespace heddle {

// Like std::condition_variable_any, it works with any lock that has lock() and unlock(), such as a
// std::unique_lock<heddle::Mutex>. Waiters wake in the order of their arrival, and never
// spuriously.
//
// Notifying orders nothing. Protect the condition with the lock.
class Cond {
 public:
  constexpr Cond() = default;
  Cond(const Cond&) = delete;
  Cond& operator=(const Cond&) = delete;

  // Wakes the longest waiter, if there is one. The caller need not hold the lock.
  void notify_one() noexcept { detail::notify(state_, false); }

  // Wakes every waiter. The Cond may be destroyed as soon as this returns.
  void notify_all() noexcept { detail::notify(state_, true); }

  // Unlocks `lock`, blocks until notified, and locks it again. The caller must hold `lock`. A
  // notification that comes after the unlock is not missed.
  template <class Lock>
  void wait(Lock& lock) {
    wait_until(lock, no_deadline);
  }

  // Waits until `is_ready()` returns true. It is called with the lock held.
  template <class Lock, class Predicate>
  void wait(Lock& lock, Predicate is_ready) {
    while (!is_ready()) wait(lock);
  }

  // As wait(), but returns false if the deadline comes first. Either way the lock is held again.
  template <class Lock>
  bool wait_until(Lock& lock, TimePoint deadline) {
    const bool notified = detail::wait_for_notice(
        state_, [](void* held) noexcept { static_cast<Lock*>(held)->unlock(); }, &lock,
        detail::ticks(deadline));
    lock.lock();
    return notified;
  }

  // Waits until `is_ready()` returns true or the deadline comes, and returns its last result.
  template <class Lock, class Predicate>
  bool wait_until(Lock& lock, TimePoint deadline, Predicate is_ready) {
    while (!is_ready()) {
      if (!wait_until(lock, deadline)) return is_ready();
    }
    return true;
  }

  // As wait_until(), with a deadline of `timeout` from now. The predicate is optional.
  template <class Lock, class... Predicate>
  bool wait_for(Lock& lock, Timeout timeout, Predicate... is_ready) {
    return wait_until(lock, timeout.from_now(), is_ready...);
  }

 private:
  std::uint32_t state_ = 0;
};

}  // namespace heddle
