// `wakes_at` is `nobody_is_blocked`, or the time by which the blocked worker will return. A worker
// claims it as `never`, and only then reads the timers; only that worker changes it until it has
// returned. Whoever adds a timer publishes it, and only then reads `wakes_at`. So either the worker
// sees the timer, or the other sees a time that is too late and interrupts the wait.
//
// A new timer or network wait that finds nobody blocked needs someone to come. A worker asks
// is_poller_wanted() before it sleeps, so one with a processor will, at the latest through the
// monitor, which ticks while any processor is active. Any other thread wakes a processor.
#include <atomic>
#include <cstddef>

#include "base/cpu.h"
#include "runtime/goroutines/scheduler/state/polling.h"
#include "runtime/goroutines/scheduler/state/processor.h"
#include "runtime/goroutines/scheduler/support/relaxed.h"

namespace heddle::goroutines {
namespace {

constexpr Instant nobody_is_blocked{-1};
constexpr Nanoseconds stale_time = millisecond;

alignas(base::cache_line_size) constinit std::atomic<Instant> wakes_at = nobody_is_blocked;
alignas(base::cache_line_size) constinit std::atomic<std::size_t> waiters = 0;
constinit Relaxed<Instant> last_poll;

void find_poller() {
  if (this_worker()->processor == nullptr) wake_processor();
}

}  // namespace

NetworkWait::NetworkWait() {
  waiters++;
  if (wakes_at == nobody_is_blocked) find_poller();
}

NetworkWait::~NetworkWait() { waiters--; }

bool has_network_waiters() { return waiters > 0; }

bool is_poller_wanted() {
  return wakes_at == nobody_is_blocked &&
         (waiters > 0 || wake_sources.next_timer() != Instant::never);
}

void wake_poller_by(Instant when) {
  const Instant planned = wakes_at;
  if (planned == nobody_is_blocked) {
    find_poller();
  } else if (when < planned) {
    wake_sources.interrupt_wait();
  }
}

bool block_in_poller(PollResult& result) {
  HEDDLE_DEBUG_CHECK(this_worker()->processor == nullptr);
  if (Instant nobody = nobody_is_blocked;
      !wakes_at.compare_exchange_strong(nobody, Instant::never)) {
    return false;
  }
  const Instant until = wake_sources.next_timer();
  wakes_at = until;
  wake_sources.wait(result, until);
  last_poll = now();
  wakes_at = nobody_is_blocked;
  return true;
}

void poll_network_if_unwatched() {
  if (waiters == 0 || wakes_at != nobody_is_blocked) return;
  PollResult result;
  wake_sources.look(result);
  last_poll = now();
  wake_sources.deliver(result);
}

void poll_network_if_stale(Instant time) {
  if (time - last_poll > stale_time) poll_network_if_unwatched();
}

}  // namespace heddle::goroutines
