// Lengths of time, and the kernel's clocks. Usable in a signal handler and inside malloc.
#pragma once

#include <cstdint>
#include <ctime>

#include "base/system_call.h"

namespace heddle {

using Nanoseconds = std::int64_t;

inline constexpr Nanoseconds microsecond = 1000;
inline constexpr Nanoseconds millisecond = 1000 * microsecond;
inline constexpr Nanoseconds second = 1000 * millisecond;

constexpr timespec to_timespec(Nanoseconds time) {
  return {.tv_sec = time / second, .tv_nsec = time % second};
}

constexpr Nanoseconds from_timespec(timespec time) { return (time.tv_sec * second) + time.tv_nsec; }

namespace base {

// Always enters the kernel. Zero if the clock is that of a thread that has gone.
inline Nanoseconds read_clock(clockid_t clock) {
  timespec time{};
  system_call(SYS_clock_gettime, clock, &time);
  return from_timespec(time);
}

}  // namespace base
}  // namespace heddle
