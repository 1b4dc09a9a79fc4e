// The channels of after(), Timer and Ticker. Stopping removes the timer and empties the channel
// under the heap's lock, which firing holds too, so no stale time can arrive.
#include "base/lock.h"
#include "runtime/events/order.h"
#include "runtime/goroutines/scheduler/process/start.h"
#include "runtime/goroutines/scheduler/running/park.h"
#include "runtime/goroutines/scheduler/running/scope.h"
#include "runtime/goroutines/sync/channel.h"
#include "runtime/goroutines/time/timers.h"

namespace heddle::goroutines {
namespace {

constexpr detail::Type time_type{sizeof(Instant), alignof(Instant), nullptr, nullptr};

struct TimerChannel : detail::Channel, Timer {
  TimerHeap* heap = nullptr;
};

void send_time(Timer& timer, Instant time) {
  auto& channel = static_cast<TimerChannel&>(timer);
  Goroutine* woken = nullptr;
  {
    const base::Hold hold(channel.lock);
    try_send(channel, &time, woken);
  }
  if (woken != nullptr) ready(*woken);
}

// These two need the heap's lock.
bool stop(TimerChannel& channel) {
  const bool was_pending = channel.heap->remove(channel);
  const base::Hold hold(channel.lock);
  const bool was_unread = channel.count > 0;
  channel.count = 0;
  return was_pending || was_unread;
}

void start(TimerChannel& channel, std::int64_t deadline, Nanoseconds period) {
  events::release_replacing(channel.sent_clock(0));
  channel.period = period;
  channel.heap->add(channel, instant_at(deadline));
}

detail::Channel* finalize(detail::Channel& dropped) {
  auto& channel = static_cast<TimerChannel&>(dropped);
  const base::Hold hold(channel.heap->lock);
  channel.heap->remove(channel);
  return nullptr;
}

}  // namespace
}  // namespace heddle::goroutines

namespace heddle::detail {

using namespace goroutines;  // NOLINT(google-build-using-namespace)

Channel* make_timer_channel(std::int64_t deadline, std::int64_t period) noexcept {
  start_scheduler();
  auto& channel = create_channel<TimerChannel>(time_type, 1);
  channel.is_fed_by_timer = true;
  channel.finalize = finalize;
  channel.fire = send_time;
  const Scope scope;
  channel.heap = &nearest_timer_heap();
  const base::Hold hold(channel.heap->lock);
  start(channel, deadline, period);
  return &channel;
}

bool restart_timer(Channel* channel, std::int64_t deadline, std::int64_t period) noexcept {
  if (channel == nullptr) fail("reset of a timer that was moved from");
  auto& timer = static_cast<TimerChannel&>(*channel);
  const Scope scope;
  const base::Hold hold(timer.heap->lock);
  const bool was_active = stop(timer);
  start(timer, deadline, period);
  return was_active;
}

bool stop_timer(Channel* channel) noexcept {
  if (channel == nullptr) return false;
  auto& timer = static_cast<TimerChannel&>(*channel);
  const Scope scope;
  const base::Hold hold(timer.heap->lock);
  return stop(timer);
}

}  // namespace heddle::detail
