// What the profilers need from the process around them. They call no function of libc that the
// runtime might intercept, so their work is invisible to the other observers.
#pragma once

#include <cstdint>
#include <ctime>

#include "base/address.h"

namespace heddle::profiler {

using Nanoseconds = std::int64_t;
inline constexpr Nanoseconds millisecond = 1'000'000;
inline constexpr Nanoseconds second = 1'000 * millisecond;

struct Host {
  AddressRange interceptors;  // Their code, which goes by the names of libc's functions.

  // libc's own, which need not enter the kernel.
  int (*read_clock)(clockid_t clock, timespec* time) = nullptr;

  // Starts a thread that no observer knows of, with every signal blocked.
  bool (*start_thread)(void* (*routine)(void*)) = nullptr;

  // Makes SIGPROF reach take_cpu_sample(). False if the program has a handler of its own.
  bool (*claim_profiling_signal)() = nullptr;

  // Makes the signals that would end the process call write_requested_files() first.
  void (*claim_ending_signals)() = nullptr;
};

extern constinit Host host;

// Zero if the clock is that of a thread that has gone.
Nanoseconds read_clock(clockid_t clock);
inline Nanoseconds now() { return read_clock(CLOCK_MONOTONIC); }

constexpr timespec to_timespec(Nanoseconds time) {
  return {.tv_sec = time / second, .tv_nsec = time % second};
}

// The profilers' own threads, which never end.
bool start_own_thread(void* (*routine)(void*));
unsigned count_own_threads();
void forget_own_threads();

// Gives one of them a table of descriptors that the program can neither close nor pass on.
void take_own_descriptors();

}  // namespace heddle::profiler
