// Sleeping and timers. The classes are handles: copies refer to the same timer, and any number of
// goroutines may use it at once. Starting or resetting a timer happens before its time is received
// or its function starts.
#pragma once

#include <heddle/chan.h>
#include <heddle/clock.h>

namespace heddle {

// Blocks until `deadline` has passed. Sleeping orders nothing.
inline void sleep_until(TimePoint deadline) noexcept {
  detail::sleep_until(detail::ticks(deadline));
}

// Blocks for at least `duration`.
inline void sleep(Timeout duration) noexcept { sleep_until(duration.from_now()); }

namespace detail {

inline RecvChan<TimePoint> start_timer(TimePoint deadline, std::int64_t period) {
  return Access::adopt<RecvChan<TimePoint>>(make_timer_channel(ticks(deadline), period));
}

}  // namespace detail

// Returns a channel that receives the time once, after `delay`. Use it as a timeout in select().
// Dropping the channel stops its timer.
[[nodiscard]] inline RecvChan<TimePoint> after(Timeout delay) {
  return detail::start_timer(delay.from_now(), 0);
}

// Sends the time on a channel once, and can be stopped or restarted. After stop() or reset() has
// returned, no time from before that call can be received, so the channel never needs draining.
class Timer {
 public:
  // Starts a timer that fires after `delay`, or at `deadline`.
  explicit Timer(Timeout delay) : channel_(after(delay)) {}
  explicit Timer(TimePoint deadline) : channel_(detail::start_timer(deadline, 0)) {}

  // The channel that receives the time. It is never closed.
  [[nodiscard]] const RecvChan<TimePoint>& chan() const { return channel_; }

  // Stops the timer. Returns true if that kept a time from being received: the timer had not fired,
  // or its time was still in the channel.
  bool stop() const noexcept { return detail::stop_timer(get()); }

  // Stops the timer and starts it again, even if it has already fired. Returns what stop() would
  // have.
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

// Sends the time on a channel once in each period. If the receiver is slow, ticks are dropped and
// do not pile up. As with a Timer, no earlier tick can be received after stop() or reset() has
// returned.
class Ticker {
 public:
  // Starts ticking, first after one period. Throws Panic unless the period is positive.
  explicit Ticker(Timeout period)
      : channel_(detail::start_timer(period.from_now(), checked(period))) {}

  // The channel that receives the ticks. It is never closed, so a range-for over it does not end.
  [[nodiscard]] const RecvChan<TimePoint>& chan() const { return channel_; }

  // Stops the ticks until the next reset().
  void stop() const noexcept { detail::stop_timer(detail::Access::reference_of(channel_).get()); }

  // Starts again with a new period, counted from now. Throws Panic unless the period is positive.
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

// Controls a timer from after_func(). Dropping it does not stop the timer.
class FuncTimer {
 public:
  // Makes a handle without a timer. Its stop() returns false, and its reset() ends the process with
  // status 2.
  FuncTimer() = default;

  // Stops the timer, and returns whether that kept the function from starting. It does not wait for
  // a call that has already started.
  bool stop() const noexcept { return detail::stop_alarm(reference_.get()); }

  // Stops the timer as stop() does, with the same result, and schedules the function to run after
  // `delay`. The new call may overlap one that is still running.
  [[gnu::always_inline]] bool reset(Timeout delay) const noexcept {
    return detail::restart_alarm(reference_.get(), detail::ticks(delay.from_now()));
  }

 private:
  friend detail::Access;

  detail::Reference<detail::Alarm> reference_;
};

// Calls `function` in a new goroutine after `delay`, and again after each reset(). It does not
// block. All the calls use the same function object, and happen before it is destroyed.
template <std::invocable Function>
[[gnu::always_inline]] inline FuncTimer after_func(Timeout delay, Function function) {
  return detail::Access::adopt<FuncTimer>(detail::make_alarm(
      detail::callable_of<Function>, std::addressof(function), detail::ticks(delay.from_now())));
}

}  // namespace heddle
