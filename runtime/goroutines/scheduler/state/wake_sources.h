// All that the scheduler knows of timers and of the network: the two things other than goroutines
// and threads that can make a goroutine runnable. net/ fills this in.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <span>

#include "runtime/goroutines/scheduler/support/clock.h"

namespace heddle::goroutines {

struct Processor;

// What a poll has found. Only the poller reads the notices.
struct PollResult {
  struct Notice {
    void* descriptor;
    std::uint32_t events;
  };

  std::array<Notice, 128> notices;
  std::size_t count = 0;
};

struct WakeSources {
  // When the scheduler starts.
  void (&start)();

  // Of any processor.
  Instant (&next_timer)();
  void (&run_due_timers)(std::span<Processor* const> processors);

  // One thread at a time waits: until there is a notice, until the deadline, or until
  // interrupt_wait(). An interruption that comes while none waits ends the next wait.
  void (&wait)(PollResult& result, Instant deadline);
  void (&interrupt_wait)();

  // It neither waits nor uses up an interruption.
  void (&look)(PollResult& result);

  // Readies the goroutines that the notices are for.
  void (&deliver)(const PollResult& result);
};

extern constinit const WakeSources wake_sources;

}  // namespace heddle::goroutines
