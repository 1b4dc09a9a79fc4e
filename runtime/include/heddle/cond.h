// A condition variable.
#pragma once

#include <heddle/clock.h>

namespace heddle {

// It has the members of std::condition_variable_any, and works with anything that has lock() and
// unlock(). Waiters wake in the order of their arrival, and never spuriously.
class Cond {
 public:
  constexpr Cond() = default;
  Cond(const Cond&) = delete;
  Cond& operator=(const Cond&) = delete;

  void notify_one() noexcept { detail::notify(state_, false); }
  void notify_all() noexcept { detail::notify(state_, true); }

  template <class Lock>
  void wait(Lock& lock) {
    wait_until(lock, no_deadline);
  }

  template <class Lock, class Predicate>
  void wait(Lock& lock, Predicate is_ready) {
    while (!is_ready()) wait(lock);
  }

  // False if the deadline came first.
  template <class Lock>
  bool wait_until(Lock& lock, TimePoint deadline) {
    const bool notified = detail::wait_for_notice(
        state_, [](void* held) noexcept { static_cast<Lock*>(held)->unlock(); }, &lock,
        detail::ticks(deadline));
    lock.lock();
    return notified;
  }

  template <class Lock, class Predicate>
  bool wait_until(Lock& lock, TimePoint deadline, Predicate is_ready) {
    while (!is_ready()) {
      if (!wait_until(lock, deadline)) return is_ready();
    }
    return true;
  }

  template <class Lock, class... Predicate>
  bool wait_for(Lock& lock, Timeout timeout, Predicate... is_ready) {
    return wait_until(lock, timeout.from_now(), is_ready...);
  }

 private:
  std::uint32_t state_ = 0;
};

}  // namespace heddle
