// A counting semaphore.
#pragma once

#include <heddle/clock.h>
#include <heddle/panic.h>

namespace heddle {

// It has the members of std::counting_semaphore. Waiters are served in the order of their arrival.
class Semaphore {
 public:
  constexpr explicit Semaphore(std::ptrdiff_t permits) : state_(2 * checked(permits)) {}
  Semaphore(const Semaphore&) = delete;
  Semaphore& operator=(const Semaphore&) = delete;

  void acquire() noexcept { detail::acquire_permit(state_, detail::no_deadline); }
  [[nodiscard]] bool try_acquire() noexcept { return detail::acquire_permit(state_, 0); }
  [[nodiscard]] bool try_acquire_until(TimePoint deadline) noexcept {
    return detail::acquire_permit(state_, detail::ticks(deadline));
  }
  [[nodiscard]] bool try_acquire_for(Timeout timeout) noexcept {
    return try_acquire_until(timeout.from_now());
  }
  void release(std::ptrdiff_t permits = 1) { detail::release_permits(state_, checked(permits)); }

 private:
  static constexpr std::size_t checked(std::ptrdiff_t permits) {
    if (permits < 0) detail::panic("heddle: negative number of Semaphore permits");
    return static_cast<std::size_t>(permits);
  }

  std::uint64_t state_;
};

}  // namespace heddle
