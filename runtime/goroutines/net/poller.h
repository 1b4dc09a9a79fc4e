// The epoll instance. One idle worker at most blocks in it, until an event or the next timer.
// Busy workers and the monitor look into it only while none does.
#pragma once

#include <sys/epoll.h>

#include <array>

#include "runtime/goroutines/scheduler/support/clock.h"

namespace heddle::goroutines {

void open_poller();

// Edge-triggered, in both directions. Returns an error number, or 0.
int watch_file(int file, detail::Descriptor& descriptor);
void unwatch_file(int file);

// Counts a goroutine that waits for an event, until it runs again.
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

struct PollResult {
  std::array<epoll_event, 128> events;
  int count = 0;
};

// For a worker without a processor. False, at once, if another is there.
bool block_in_poller(PollResult& result);

// These ready the goroutines that the events are for.
void deliver(const PollResult& result);
void poll_network_if_unwatched();
void poll_network_if_stale(Instant time);

}  // namespace heddle::goroutines
