#include "pprof/samplers/cpu_timers.h"

#include <fcntl.h>
#include <linux/perf_event.h>
#include <sys/mman.h>

#include "base/fatal.h"
#include "base/pages.h"
#include "base/system_call.h"

namespace heddle::profiler {
namespace {

using base::system_call;

// Tells our timers from the program's.
constexpr int timer_mark = 0x7070'726f;

int create_timer(pid_t thread) {
  sigevent event{};
  event.sigev_notify = SIGEV_THREAD_ID;
  event.sigev_signo = SIGPROF;
  event.sigev_value.sival_int = timer_mark;
  event._sigev_un._tid = thread;
  int timer = -1;
  return system_call(SYS_timer_create, cpu_clock_of(thread), &event, &timer) == 0 ? timer : -1;
}

// Returns a mapping that keeps the event alive, or null.
void* start_event(pid_t thread, Nanoseconds period) {
  perf_event_attr attributes{};
  attributes.size = sizeof attributes;
  attributes.type = PERF_TYPE_SOFTWARE;
  attributes.config = PERF_COUNT_SW_TASK_CLOCK;
  attributes.sample_period = period;
  attributes.exclude_kernel = 1;
  attributes.exclude_hv = 1;
  attributes.remove_on_exec = 1;  // The next program has no handler.
  const long event =
      system_call(SYS_perf_event_open, &attributes, thread, -1, -1, PERF_FLAG_FD_CLOEXEC);
  if (event < 0) return nullptr;
  const f_owner_ex owner{.type = F_OWNER_TID, .pid = thread};
  const bool signals = system_call(SYS_fcntl, event, F_SETOWN_EX, &owner) == 0 &&
                       system_call(SYS_fcntl, event, F_SETSIG, SIGPROF) == 0 &&
                       system_call(SYS_fcntl, event, F_SETFL, O_ASYNC) == 0;
  const long page =
      signals ? system_call(SYS_mmap, 0, base::page_size, PROT_READ, MAP_SHARED, event, 0) : -1;
  system_call(SYS_close, event);
  return page < 0 ? nullptr : reinterpret_cast<void*>(page);
}

}  // namespace

Nanoseconds kernel_tick() {
  timespec resolution{};
  system_call(SYS_clock_getres, CLOCK_MONOTONIC_COARSE, &resolution);
  return resolution.tv_nsec;
}

// The kernel's encoding: the id inverted, then "one thread" and "as the scheduler counts".
clockid_t cpu_clock_of(pid_t thread) {
  return static_cast<clockid_t>(~static_cast<unsigned>(thread) << 3 | 4 | 2);
}

CpuTimers::Source CpuTimers::source_of(const siginfo_t& signal) {
  if (signal.si_code == SI_TIMER && signal.si_value.sival_int == timer_mark) return Source::tick;
  return signal.si_code == POLL_IN ? Source::precise : Source::foreign;
}

void CpuTimers::start(pid_t thread, Nanoseconds period) {
  // One that expired while it was being set would fire at once, even into a system call.
  constexpr Nanoseconds soon = 100'000;
  HEDDLE_DEBUG_CHECK(timer_ < 0 && event_page_ == nullptr);
  timer_ = create_timer(thread);
  set_next_tick(soon, period);
  if (period < kernel_tick()) event_page_ = start_event(thread, period);
}

void CpuTimers::set_next_tick(Nanoseconds delay, Nanoseconds period) const {
  HEDDLE_DEBUG_CHECK(delay > 0 && period > 0);  // Zero would turn the timer off.
  const itimerspec times{.it_interval = to_timespec(period), .it_value = to_timespec(delay)};
  if (timer_ >= 0) system_call(SYS_timer_settime, timer_, 0, &times, nullptr);
}

void CpuTimers::stop() {
  if (timer_ >= 0) system_call(SYS_timer_delete, timer_);
  if (event_page_ != nullptr) base::unmap_pages(range_of(event_page_, base::page_size));
  *this = {};
}

}  // namespace heddle::profiler
