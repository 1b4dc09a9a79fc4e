// What the profilers and the tracer need from the process around them. They call no function of
// libc that the runtime might intercept, so their work is invisible to the other observers.
#pragma once

#include <ctime>

#include "base/address.h"
#include "base/clock.h"

namespace heddle::base {

struct Host {
  AddressRange interceptors;  // Their code, which goes by the names of libc's functions.

  // libc's own, which need not enter the kernel.
  int (*read_clock)(clockid_t clock, timespec* time) = nullptr;

  // Starts a thread that no observer knows of, with every signal blocked.
  bool (*start_thread)(void* (*routine)(void*)) = nullptr;

  // Makes the signals that would end the process write the requested profiles and trace first.
  void (*claim_ending_signals)() = nullptr;
};

// Set before the profilers or the tracer start, while there is one thread.
inline constinit Host host;

// The monotonic clock, once the host is set. Usable in a signal handler and inside malloc.
inline Nanoseconds now() {
  timespec time{};
  host.read_clock(CLOCK_MONOTONIC, &time);
  return from_timespec(time);
}

}  // namespace heddle::base
