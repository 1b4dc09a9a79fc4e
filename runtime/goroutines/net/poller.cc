// A wait is interrupted through an eventfd, the alarm, which epoll reports for as long as it is
// unread. Whoever sets `alarm_is_set` writes it. Only the waiter reads it, and clears the flag
// afterwards. An interruption that finds the flag still set is not lost: that waiter has yet to
// return, and the next one reads the timers anew.
#include <sys/epoll.h>
#include <sys/eventfd.h>
#include <algorithm>
#include <array>
#include <atomic>
#include <cerrno>
#include <span>

#include "base/file.h"
#include "base/system_call.h"
#include "runtime/goroutines/net/descriptor.h"
#include "runtime/goroutines/net/poller.h"
#include "runtime/goroutines/scheduler/state/wake_sources.h"
#include "runtime/goroutines/scheduler/support/relaxed.h"
#include "runtime/goroutines/time/timers.h"

namespace heddle::goroutines {
namespace {

constexpr long epoll_pwait2_call = 441;  // Since Linux 5.11.

constinit int epoll = -1;
constinit int alarm_file = -1;
constinit Relaxed<bool> has_precise_timeouts = true;
alignas(base::cache_line_size) constinit std::atomic<bool> alarm_is_set = false;

void open_poller() {
  epoll = static_cast<int>(base::system_call(SYS_epoll_create1, EPOLL_CLOEXEC));
  alarm_file = static_cast<int>(base::system_call(SYS_eventfd2, 0, EFD_CLOEXEC | EFD_NONBLOCK));
  epoll_event event{.events = EPOLLIN, .data = {.ptr = nullptr}};
  if (base::system_call(SYS_epoll_ctl, epoll, EPOLL_CTL_ADD, alarm_file, &event) != 0) {
    base::fatal("cannot open the poller's two descriptors. Check ulimit -n.");
  }
}

long wait_for_events(std::span<epoll_event> events, Nanoseconds timeout) {
  if (timeout > 0 && has_precise_timeouts) {
    const timespec limit = to_timespec(timeout);
    const long count =
        base::system_call(epoll_pwait2_call, epoll, events.data(), events.size(), &limit, nullptr);
    if (count != -ENOSYS && count != -EPERM) return count;
    has_precise_timeouts = false;
  }
  const Nanoseconds rounded = (std::min(timeout, 1000 * second) + millisecond - 1) / millisecond;
  return base::system_call(SYS_epoll_pwait, epoll, events.data(), events.size(),
                           timeout < 0 ? -1 : rounded, nullptr);
}

// A negative timeout is none. Returns whether the alarm is set, and leaves it out of the result.
bool poll(PollResult& result, Nanoseconds timeout) {
  std::array<epoll_event, std::tuple_size_v<decltype(result.notices)>> events;
  const long count = wait_for_events(events, timeout);
  if (count < 0 && count != -EINTR) {
    base::fatal("the poller failed: ", describe(base::error_of(count)),
                ". The program must not close descriptors that it did not open.");
  }
  const std::span found = std::span(events).first(std::max(count, 0L));
  result.count = 0;
  for (const epoll_event& event : found) {
    if (event.data.ptr != nullptr) result.notices[result.count++] = {event.data.ptr, event.events};
  }
  return result.count < found.size();
}

void wait(PollResult& result, Instant deadline) {
  const bool is_endless = deadline == Instant::never;
  if (!poll(result, is_endless ? -1 : std::max<Nanoseconds>(deadline - now(), 0))) return;
  std::uint64_t count = 0;
  base::system_call(SYS_read, alarm_file, &count, sizeof count);
  alarm_is_set = false;
}

void interrupt_wait() {
  const std::uint64_t one = 1;
  if (!alarm_is_set.exchange(true)) base::system_call(SYS_write, alarm_file, &one, sizeof one);
}

void look(PollResult& result) { poll(result, 0); }

void deliver(const PollResult& result) {
  for (const PollResult::Notice& notice : std::span(result.notices).first(result.count)) {
    note_events(*static_cast<detail::Descriptor*>(notice.descriptor), notice.events);
  }
}

}  // namespace

constinit const WakeSources wake_sources{.start = open_poller,
                                         .next_timer = next_timer,
                                         .run_due_timers = run_due_timers,
                                         .wait = wait,
                                         .interrupt_wait = interrupt_wait,
                                         .look = look,
                                         .deliver = deliver};

int watch_file(int file, detail::Descriptor& descriptor) {
  epoll_event event{.events = EPOLLIN | EPOLLOUT | EPOLLPRI | EPOLLRDHUP | EPOLLET,
                    .data = {.ptr = &descriptor}};
  return static_cast<int>(-base::system_call(SYS_epoll_ctl, epoll, EPOLL_CTL_ADD, file, &event));
}

void unwatch_file(int file) {
  base::system_call(SYS_epoll_ctl, epoll, EPOLL_CTL_DEL, file, nullptr);
}

}  // namespace heddle::goroutines
