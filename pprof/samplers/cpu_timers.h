// The sources of one thread's SIGPROF. Both fire only on the way to user code, so neither can
// interrupt a system call, and neither keeps a descriptor.
//
// A timer on the thread's CPU clock sees time in the kernel too, but fires at most once a kernel
// tick. For shorter periods a perf event, where one is allowed, samples the time in user code.
#pragma once

#include <sys/types.h>

#include <csignal>

#include "base/clock.h"

namespace heddle::profiler {

clockid_t cpu_clock_of(pid_t thread);
Nanoseconds kernel_tick();

class CpuTimers {
 public:
  enum class Source : std::uint8_t { tick, precise, foreign };

  static Source source_of(const siginfo_t& signal);

  // The first tick comes as soon as it can. Where the kernel refuses, none comes.
  void start(pid_t thread, Nanoseconds period);
  void set_next_tick(Nanoseconds delay, Nanoseconds period) const;
  void stop();

 private:
  int timer_ = -1;
  void* event_page_ = nullptr;
};

}  // namespace heddle::profiler
