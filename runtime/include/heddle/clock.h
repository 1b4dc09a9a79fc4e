// The clock of all deadlines.
#pragma once

#include <heddle/detail/abi.h>

#include <chrono>

namespace heddle {

using Clock = std::chrono::steady_clock;
using TimePoint = Clock::time_point;

inline constexpr TimePoint no_deadline = TimePoint::max();

// A parameter that takes any std::chrono::duration. It saturates, so hours::max() means for ever.
class Timeout {
 public:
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

  [[nodiscard]] constexpr std::int64_t nanoseconds() const { return nanoseconds_; }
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
