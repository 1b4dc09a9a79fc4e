#include "runtime/shuffle/pause.h"

#include <algorithm>
#include <ctime>
#include <utility>

#include "base/cpu.h"
#include "base/system_call.h"

namespace heddle::shuffle {
namespace {

constexpr Nanoseconds first_nap = 20 * microsecond;
constexpr Nanoseconds longest_nap = 2 * millisecond;

// The kernel adds a running thread's time to that of the process only once in a tick.
constexpr Nanoseconds longest_kernel_tick = 10 * millisecond;

// Points are counted only while a thread pauses, since all threads share the count.
alignas(base::cache_line_size) constinit std::atomic<unsigned> pausing_threads = 0;
alignas(base::cache_line_size) constinit std::atomic<std::uint64_t> points_passed = 0;

// A signal's handler runs at once, and only shortens it.
void nap(Nanoseconds time) {
  const timespec duration = to_timespec(time);
  base::system_call(SYS_nanosleep, &duration, nullptr);
}

// What the other threads have done since a pause began.
class Others {
 public:
  explicit Others(Awaits awaits) : awaits_(awaits) {}

  [[nodiscard]] std::uint64_t points() const { return points_passed - first_point_; }

  // Since the last call, which was `interval` ago.
  bool were_active(Nanoseconds interval) {
    const std::uint64_t point = points_passed;
    const bool have_worked =
        awaits_ == Awaits::any_work &&
        (take_cpu_time() > std::max(interval, longest_nap) / 8 || is_first_timeout_ahead());
    return std::exchange(last_point_, point) != point || have_worked;
  }

 private:
  Nanoseconds take_cpu_time() {
    const Nanoseconds total = base::read_clock(CLOCK_PROCESS_CPUTIME_ID);
    return total - std::exchange(cpu_time_, total);
  }

  // Only the first, since a thread may sleep in a loop.
  [[nodiscard]] bool is_first_timeout_ahead() const {
    return timed_waits.ended == timeouts_ && timed_waits.begun != timeouts_;
  }

  Awaits awaits_;
  std::uint64_t first_point_ = points_passed;
  std::uint64_t last_point_ = first_point_;
  std::uint64_t timeouts_ = timed_waits.ended;
  Nanoseconds cpu_time_ = 0;
};

}  // namespace

void Allowance::open(Nanoseconds grant) {
  opened_at_ = base::read_clock(CLOCK_MONOTONIC);
  balance_ = grant;
}

Nanoseconds Allowance::left() const {
  return balance_ + ((base::read_clock(CLOCK_MONOTONIC) - opened_at_) / 5);
}

void Allowance::charge(Nanoseconds from, Nanoseconds to) {
  for (Nanoseconds until = charged_until_; until < to;) {
    if (!charged_until_.compare_exchange_weak(until, to)) continue;
    balance_ -= to - std::max(from, until);
    return;
  }
}

void take(const Pause& pause, Allowance& allowance) {
  const Nanoseconds patience =
      pause.patience + (pause.awaits == Awaits::any_work ? longest_kernel_tick : 0);
  Others others(pause.awaits);
  Nanoseconds time = base::read_clock(CLOCK_MONOTONIC);
  Nanoseconds last_activity = time;
  const Nanoseconds end = time + pause.longest;
  pausing_threads++;
  for (Nanoseconds length = first_nap;; length = std::min(2 * length, longest_nap)) {
    nap(length);
    const Nanoseconds before = std::exchange(time, base::read_clock(CLOCK_MONOTONIC));
    allowance.charge(before, time);
    if (others.were_active(time - before)) last_activity = time;
    if (time >= end || time - last_activity >= patience || others.points() > pause.points) break;
  }
  pausing_threads--;
}

unsigned count_pausing_threads() { return pausing_threads; }

void count_point() {
  if (pausing_threads > 0) points_passed++;
}

}  // namespace heddle::shuffle
