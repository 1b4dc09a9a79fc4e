// The monotonic clock.
#pragma once

#include <heddle/detail/abi.h>

#include <algorithm>
#include <cstdint>
#include <ctime>

#include "base/clock.h"
#include "runtime/events/accesses.h"

namespace heddle::goroutines {

enum class Instant : std::int64_t { long_ago = 0, never = detail::no_deadline };

constexpr std::int64_t ticks(Instant instant) { return static_cast<std::int64_t>(instant); }

// A deadline that the program gave, which may be negative.
constexpr Instant instant_at(std::int64_t ticks) {
  return Instant{std::max<std::int64_t>(ticks, 0)};
}

constexpr Nanoseconds operator-(Instant later, Instant earlier) {
  return ticks(later) - ticks(earlier);
}
constexpr Instant operator+(Instant instant, Nanoseconds delay) {
  return delay >= Instant::never - instant ? Instant::never : Instant{ticks(instant) + delay};
}

inline Instant now() {
  const events::Unchecked unchecked;
  timespec time;
  clock_gettime(CLOCK_MONOTONIC, &time);
  return Instant{from_timespec(time)};
}

}  // namespace heddle::goroutines
