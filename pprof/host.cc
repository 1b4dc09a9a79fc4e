#include "pprof/host.h"

#include <fcntl.h>
#include <linux/close_range.h>

#include <atomic>

#include "base/system_call.h"

namespace heddle::profiler {
namespace {

constinit std::atomic<unsigned> own_threads = 0;

}  // namespace

constinit Host host;

Nanoseconds read_clock(clockid_t clock) {
  timespec time{};
  // libc would set errno if another clock failed.
  if (clock == CLOCK_MONOTONIC) {
    host.read_clock(clock, &time);
  } else {
    base::system_call(SYS_clock_gettime, clock, &time);
  }
  return (time.tv_sec * second) + time.tv_nsec;
}

bool start_own_thread(void* (*routine)(void*)) {
  const bool started = host.start_thread(routine);
  if (started) own_threads++;
  return started;
}

unsigned count_own_threads() { return own_threads; }
void forget_own_threads() { own_threads = 0; }

// Before Linux 5.9 the table stays shared.
void take_own_descriptors() {
  if (base::system_call(SYS_close_range, 0, ~0U, CLOSE_RANGE_UNSHARE) != 0) return;
  for (int standard = 0; standard < 3; standard++) {
    base::system_call(SYS_openat, AT_FDCWD, "/dev/null", O_RDWR);
  }
}

}  // namespace heddle::profiler
