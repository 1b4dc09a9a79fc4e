// The blocked worker first claims `wakes_at` as `never`, and only then reads the timers. Whoever
// adds a timer publishes it, and only then reads `wakes_at`. So one of them sees the other.
#include "runtime/goroutines/net/poller.h"

#include <sys/eventfd.h>

#include <cerrno>
#include <span>

#include "base/file.h"
#include "base/system_call.h"
#include "runtime/goroutines/net/descriptor.h"
#include "runtime/goroutines/time/timers.h"

namespace heddle::goroutines {
namespace {

constexpr long epoll_pwait2_call = 441;  // Since Linux 5.11.
constexpr Instant nobody_is_blocked{-1};
constexpr Nanoseconds stale_time = millisecond;

constinit int epoll = -1;
constinit int alarm_file = -1;
constinit Relaxed<bool> has_precise_timeouts = true;
alignas(base::cache_line_size) constinit std::atomic<Instant> wakes_at = nobody_is_blocked;
constinit std::atomic<bool> alarm_is_set = false;
alignas(base::cache_line_size) constinit std::atomic<std::size_t> waiters = 0;
constinit Relaxed<Instant> last_poll;

long wait_for_events(PollResult& result, Nanoseconds timeout) {
  if (timeout > 0 && has_precise_timeouts) {
    const timespec limit = to_timespec(timeout);
    const long count = base::system_call(epoll_pwait2_call, epoll, result.events.data(),
                                         result.events.size(), &limit, nullptr);
    if (count != -ENOSYS && count != -EPERM) return count;
    has_precise_timeouts = false;
  }
  const Nanoseconds rounded = (std::min(timeout, 1000 * second) + millisecond - 1) / millisecond;
  return base::system_call(SYS_epoll_pwait, epoll, result.events.data(), result.events.size(),
                           timeout < 0 ? -1 : rounded, nullptr);
}

// A negative timeout is none. Returns whether the alarm is set, and leaves it out of the result.
bool poll(PollResult& result, Nanoseconds timeout) {
  const long count = wait_for_events(result, timeout);
  if (count < 0 && count != -EINTR) {
    base::fatal("the poller failed: ", describe(base::error_of(count)),
                ". The program must not close descriptors that it did not open.");
  }
  last_poll = now();
  result.count = 0;
  for (const epoll_event& event : std::span(result.events).first(std::max(count, 0L))) {
    if (event.data.ptr != nullptr) result.events[result.count++] = event;
  }
  return result.count < count;
}

// A goroutine's own worker will soon look, or else the monitor does.
void find_poller() {
  if (this_worker()->processor == nullptr) wake_processor();
}

}  // namespace

void open_poller() {
  epoll = static_cast<int>(base::system_call(SYS_epoll_create1, EPOLL_CLOEXEC));
  alarm_file = static_cast<int>(base::system_call(SYS_eventfd2, 0, EFD_CLOEXEC | EFD_NONBLOCK));
  epoll_event event{.events = EPOLLIN, .data = {.ptr = nullptr}};
  if (base::system_call(SYS_epoll_ctl, epoll, EPOLL_CTL_ADD, alarm_file, &event) != 0) {
    base::fatal("cannot open the poller's two descriptors. Check ulimit -n.");
  }
}

int watch_file(int file, detail::Descriptor& descriptor) {
  epoll_event event{.events = EPOLLIN | EPOLLOUT | EPOLLPRI | EPOLLRDHUP | EPOLLET,
                    .data = {.ptr = &descriptor}};
  return static_cast<int>(-base::system_call(SYS_epoll_ctl, epoll, EPOLL_CTL_ADD, file, &event));
}

void unwatch_file(int file) {
  base::system_call(SYS_epoll_ctl, epoll, EPOLL_CTL_DEL, file, nullptr);
}

NetworkWait::NetworkWait() {
  waiters++;
  if (wakes_at == nobody_is_blocked) find_poller();
}

NetworkWait::~NetworkWait() { waiters--; }

bool has_network_waiters() { return waiters > 0; }

bool is_poller_wanted() {
  return wakes_at == nobody_is_blocked && (waiters > 0 || next_timer() != Instant::never);
}

void wake_poller_by(Instant when) {
  const Instant planned = wakes_at;
  if (planned == nobody_is_blocked) {
    find_poller();
  } else if (when < planned && !alarm_is_set.exchange(true)) {
    const std::uint64_t one = 1;
    base::system_call(SYS_write, alarm_file, &one, sizeof one);
  }
}

bool block_in_poller(PollResult& result) {
  if (Instant nobody = nobody_is_blocked;
      !wakes_at.compare_exchange_strong(nobody, Instant::never)) {
    return false;
  }
  const Instant until = next_timer();
  wakes_at = until;
  if (poll(result, until == Instant::never ? -1 : std::max<Nanoseconds>(until - now(), 0))) {
    std::uint64_t count = 0;
    base::system_call(SYS_read, alarm_file, &count, sizeof count);
    alarm_is_set = false;
  }
  wakes_at = nobody_is_blocked;
  return true;
}

void deliver(const PollResult& result) {
  for (const epoll_event& event : std::span(result.events).first(result.count)) {
    note_events(*static_cast<detail::Descriptor*>(event.data.ptr), event.events);
  }
}

void poll_network_if_unwatched() {
  if (waiters == 0 || wakes_at != nobody_is_blocked) return;
  PollResult result;
  poll(result, 0);
  deliver(result);
}

void poll_network_if_stale(Instant time) {
  if (time - last_poll > stale_time) poll_network_if_unwatched();
}

}  // namespace heddle::goroutines
