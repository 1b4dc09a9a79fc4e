// What a thread sleeps on. One thread waits, any may post, and posts that come before it wakes
// count as one.
//
// The state is empty, posted or sleeping. Only the waiter takes a post back to empty, and only it
// goes from empty to sleeping. The kernel lets it sleep only while the state is still sleeping. A
// post is an exchange, so it either comes first and keeps the waiter awake, or finds sleeping and
// wakes it.
#pragma once

#include <atomic>
#include <cstdint>

#include "runtime/goroutines/scheduler/support/clock.h"

namespace heddle::goroutines {

// Its memory must stay mapped, as the waiter may be gone before post() returns.
class Event {
 public:
  // Usable in a signal handler.
  void post();

  // Each returns whether it took a post. After a timeout the waiter still counts as asleep.
  bool wait(Instant deadline = Instant::never);
  bool spin(Nanoseconds duration);

  [[nodiscard]] bool has_sleeper() const { return state_ == sleeping; }

 private:
  static constexpr std::uint32_t empty = 0;
  static constexpr std::uint32_t posted = 1;
  static constexpr std::uint32_t sleeping = 2;

  bool take();

  std::atomic<std::uint32_t> state_ = empty;
};

// How long a thread should look for something before it sleeps. Looking is in vain while whoever
// would provide it is kept from a CPU, perhaps by this very thread; then it only tries now and
// again.
class SpinBudget {
 public:
  [[nodiscard]] Nanoseconds time() const {
    return failures_ % 32 == 0 ? 40 * microsecond : 2 * microsecond;
  }
  void record(bool succeeded) { failures_ = succeeded ? 0 : failures_ + 1; }

 private:
  unsigned failures_ = 0;
};

// Neither is interrupted by signals.
void sleep_thread_until(Instant deadline);
void spin_for(Nanoseconds duration);

}  // namespace heddle::goroutines
