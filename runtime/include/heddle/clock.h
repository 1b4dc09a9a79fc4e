// The clock and the types in which deadlines and timeouts are given.
#pragma once

#include <heddle/detail/abi.h>

#include <chrono>

namespace heddle {

// Deadlines are monotonic, so setting the system's date does not move them.
using Clock = std::chrono::steady_clock;
using TimePoint = Clock::time_point;

// A deadline that never comes.
inline constexpr TimePoint no_deadline = TimePoint::max();

// A parameter that accepts any std::chrono::duration.
class Timeout {
 public:
  // Rounds up to whole nanoseconds. A negative duration becomes zero, and one that is too long to
  // represent, such as hours::max(), means for ever.
  template <class Count, class Period>
  // NOLINTNEXTLINE(google-explicit-constructor)
  constexpr Timeout(std::chrono::duration<Count, Period> duration) {
    const double estimate = std::chrono::duration<double, std::nano>(duration).count();
    if (estimate >= 9e18) {
      nanoseconds_ = detail::no_deadline;
    } else if (estimate > 0) {
      nanoseconds_ = std::chrono::ceil<std::chrono::nanoseconds>(duration).count();
    }
  }

  // The length, which is never negative.
  [[nodiscard]] constexpr std::int64_t nanoseconds() const { return nanoseconds_; }

  // The time at which the timeout ends if it starts now, or no_deadline if it never does.
  [[nodiscard]] TimePoint from_now() const noexcept {
    return TimePoint(std::chrono::nanoseconds(detail::deadline_after(nanoseconds_)));
  }

 private:
  std::int64_t nanoseconds_ = 0;
};

namespace detail {

static_assert(std::is_same_v<Clock::duration, std::chrono::nanoseconds>);

constexpr std::int64_t ticks(TimePoint time) { return time.time_since_epoch().count(); }

}  // namespace detail
}  // namespace heddle
