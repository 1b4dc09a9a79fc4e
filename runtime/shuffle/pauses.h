// Shuffling threads: under HEDDLE_SHUFFLE, a thread that is about to synchronize may pause first.
// It only sleeps, as if the kernel had run others instead, so it adds no order. All of this is
// usable in a signal handler and leaves errno alone.
#pragma once

#include <atomic>
#include <cstdint>

#include "base/address.h"
#include "runtime/events.h"

namespace heddle::shuffle {

// Written only by start(), before the program runs.
inline constinit bool pauses_threads = false;

inline bool is_on() {
  return runtime::events::checks_races &&
         __builtin_expect(static_cast<long>(pauses_threads), 0) != 0;
}

void start(const char* const* environment);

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

// A condition wait has taken `mutex` again. Lets it go for a pause, in which another thread may
// undo what the waiter was woken for. Returns zero, or the error of locking it once more.
[[gnu::cold]] int pause_after_waking(Pc caller, void* mutex);

// They order nothing.
struct TimedWaits {
  std::atomic<std::uint64_t> begun;
  std::atomic<std::uint64_t> ended;
};
inline constinit TimedWaits timed_waits{};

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
