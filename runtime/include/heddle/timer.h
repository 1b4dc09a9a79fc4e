// Sleeping and timers. The classes are handles: copies share one timer.
#pragma once

#include <heddle/chan.h>
#include <heddle/clock.h>

namespace heddle {

inline void sleep_until(TimePoint deadline) noexcept {
  detail::sleep_until(detail::ticks(deadline));
}
inline void sleep(Timeout duration) noexcept { sleep_until(duration.from_now()); }

namespace detail {

inline RecvChan<TimePoint> start_timer(TimePoint deadline, std::int64_t period) {
  return Access::adopt<RecvChan<TimePoint>>(make_timer_channel(ticks(deadline), period));
}

}  // namespace detail

// A channel that receives the time once. Dropping the channel stops its timer.
[[nodiscard]] inline RecvChan<TimePoint> after(Timeout delay) {
  return detail::start_timer(delay.from_now(), 0);
}

// After stop() or reset() has returned, no time from before the call can be received. Both return
// whether they kept one from being received.
class Timer {
 public:
  explicit Timer(Timeout delay) : channel_(after(delay)) {}
  explicit Timer(TimePoint deadline) : channel_(detail::start_timer(deadline, 0)) {}

  [[nodiscard]] const RecvChan<TimePoint>& chan() const { return channel_; }
  bool stop() const noexcept { return detail::stop_timer(get()); }
  bool reset(Timeout delay) const noexcept { return reset(delay.from_now()); }
  bool reset(TimePoint deadline) const noexcept {
    return detail::restart_timer(get(), detail::ticks(deadline), 0);
  }

 private:
  [[nodiscard]] detail::Channel* get() const {
    return detail::Access::reference_of(channel_).get();
  }

  RecvChan<TimePoint> channel_;
};

// Sends the time once in each period, and drops the ticks that a slow receiver misses. As with a
// Timer, none is stale. Throws Panic unless the period is positive.
class Ticker {
 public:
  explicit Ticker(Timeout period)
      : channel_(detail::start_timer(period.from_now(), checked(period))) {}

  [[nodiscard]] const RecvChan<TimePoint>& chan() const { return channel_; }
  void stop() const noexcept { detail::stop_timer(detail::Access::reference_of(channel_).get()); }
  void reset(Timeout period) const {
    detail::restart_timer(detail::Access::reference_of(channel_).get(),
                          detail::ticks(period.from_now()), checked(period));
  }

 private:
  static std::int64_t checked(Timeout period) {
    if (period.nanoseconds() == 0) detail::panic("heddle: a Ticker needs a positive period");
    return period.nanoseconds();
  }

  RecvChan<TimePoint> channel_;
};

// What after_func() returns. Dropping it does not stop the timer.
class FuncTimer {
 public:
  FuncTimer() = default;

  // Each returns whether it kept the function from starting. Neither waits for one that has.
  bool stop() const noexcept { return detail::stop_alarm(reference_.get()); }
  [[gnu::always_inline]] bool reset(Timeout delay) const noexcept {
    return detail::restart_alarm(reference_.get(), detail::ticks(delay.from_now()));
  }

 private:
  friend detail::Access;

  detail::Reference<detail::Alarm> reference_;
};

// Calls `function` in a new goroutine after `delay`, and again after each reset().
template <std::invocable Function>
[[gnu::always_inline]] inline FuncTimer after_func(Timeout delay, Function function) {
  return detail::Access::adopt<FuncTimer>(detail::make_alarm(
      detail::callable_of<Function>, std::addressof(function), detail::ticks(delay.from_now())));
}

}  // namespace heddle
