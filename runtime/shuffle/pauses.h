// Shuffling threads: under HEDDLE_SHUFFLE, a thread that is about to synchronize may pause first.
// It only sleeps, as if the kernel had run others instead, so it adds no order. All of this is
// usable in a signal handler and leaves errno alone.
#pragma once

#include <atomic>
#include <cstdint>

#include <optional>
#include "base/address.h"
#include "runtime/events/observers.h"
#include "runtime/shuffle/pause.h"

namespace heddle::shuffle {

// Written only by start(), before the program runs.
inline constinit bool pauses_threads = false;

inline bool is_on() {
  return events::checks_races() && __builtin_expect(static_cast<long>(pauses_threads), 0) != 0;
}

// Whether a goroutine that comes to one of these points may have to give way to another.
enum class Turns : std::uint8_t { may_end, are_left_alone };

void start(const char* const* environment, Turns of_goroutines);

[[gnu::cold]] void pass_point(Pc caller);

// For an interceptor, just before an operation whose place in the schedule matters.
[[gnu::always_inline]] inline void point(Pc caller) {
  if (is_on()) pass_point(caller);
}

// A thread that is alone never pauses, so they are counted. The creator counts one before it
// starts, and learns whether it is the program's rather than a runtime's.
bool count_new_thread();
void discount_unstarted_thread();
void begin_thread(Pc routine, bool is_programs);
void end_thread();
void forget_other_threads();

struct ChosenPause {
  Pause pause;
  Allowance* allowance;

  void take() const { shuffle::take(pause, *allowance); }
};

// A point at which the caller has to prepare for the pause, such as by letting go of a lock.
[[gnu::cold]] std::optional<ChosenPause> choose_pause(Pc caller);

// Surrounds a wait that ends by itself, such as a sleep. Some pauses outlast those.
class [[nodiscard]] TimedWait {
 public:
  explicit TimedWait(bool is_timed = true) : is_counted_(is_on() && is_timed) {
    if (is_counted_) timed_waits.begun++;
  }
  TimedWait(const TimedWait&) = delete;
  TimedWait& operator=(const TimedWait&) = delete;
  ~TimedWait() {
    if (is_counted_) timed_waits.ended++;
  }

 private:
  bool is_counted_;
};

}  // namespace heddle::shuffle
