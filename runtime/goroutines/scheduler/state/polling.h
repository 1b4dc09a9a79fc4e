// Who watches the wake sources. One idle worker at most is blocked in the poller, until a notice or
// the next timer. Busy workers and the monitor look into it only while none is.
#pragma once

#include "runtime/goroutines/scheduler/state/wake_sources.h"
#include "runtime/goroutines/scheduler/support/clock.h"

namespace heddle::goroutines {

// Counts a goroutine that waits for the network, until it runs again.
class [[nodiscard]] NetworkWait {
 public:
  NetworkWait();
  NetworkWait(const NetworkWait&) = delete;
  NetworkWait& operator=(const NetworkWait&) = delete;
  ~NetworkWait();
};

bool has_network_waiters();

// Whether there is something to wait for, and no worker does.
bool is_poller_wanted();

// Call it after a timer has become the earliest of its heap.
void wake_poller_by(Instant when);

// For a worker without a processor, which then delivers the result. False, at once, if another is
// blocked there.
bool block_in_poller(PollResult& result);

// These ready the goroutines for which there are notices.
void poll_network_if_unwatched();
void poll_network_if_stale(Instant time);

}  // namespace heddle::goroutines
