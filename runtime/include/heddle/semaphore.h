// A counting semaphore that blocks the goroutine and not its thread.
#pragma once

#include <heddle/clock.h>
#include <heddle/panic.h>

namespace heddle {

// Like std::counting_semaphore, it limits how many goroutines do something at once. Waiters are
// served in the order of their arrival.
class Semaphore {
 public:
  // Starts with `permits` available. Throws Panic if that is negative.
  constexpr explicit Semaphore(std::ptrdiff_t permits) : state_(2 * checked(permits)) {}
  Semaphore(const Semaphore&) = delete;
  Semaphore& operator=(const Semaphore&) = delete;

  // Blocks until a permit is available, and takes it.
  void acquire() noexcept { detail::acquire_permit(state_, detail::no_deadline); }

  // Takes a permit if one is available now, and returns whether it did. A failure orders nothing.
  [[nodiscard]] bool try_acquire() noexcept { return detail::acquire_permit(state_, 0); }

  // As acquire(), but returns false without a permit if the deadline comes first.
  [[nodiscard]] bool try_acquire_until(TimePoint deadline) noexcept {
    return detail::acquire_permit(state_, detail::ticks(deadline));
  }

  // As try_acquire_until(), with a deadline of `timeout` from now.
  [[nodiscard]] bool try_acquire_for(Timeout timeout) noexcept {
    return try_acquire_until(timeout.from_now());
  }

  // Adds permits, and wakes as many waiters. The caller need not have acquired any. This happens
  // before every later successful acquire returns. Throws Panic if `permits` is negative.
  void release(std::ptrdiff_t permits = 1) { detail::release_permits(state_, checked(permits)); }

 private:
  static constexpr std::size_t checked(std::ptrdiff_t permits) {
    if (permits < 0) detail::panic("heddle: negative number of Semaphore permits");
    return static_cast<std::size_t>(permits);
  }

  std::uint64_t state_;
};

}  // namespace heddle
