// One pause of a thread, and the time that all of them may take. Nothing here takes a lock, so a
// thread may leave a pause by longjmp, and a process may fork during one. No atomic orders
// anything.
#pragma once

#include <atomic>
#include <cstdint>

#include "base/clock.h"

namespace heddle::shuffle {

// A grant, and a fifth of the time since open(). Pauses that overlap are charged once.
class Allowance {
 public:
  void open(Nanoseconds grant);
  void grant(Nanoseconds more) { balance_ += more; }
  [[nodiscard]] Nanoseconds left() const;
  void charge(Nanoseconds from, Nanoseconds to);

 private:
  Nanoseconds opened_at_ = 0;
  std::atomic<Nanoseconds> balance_ = 0;
  std::atomic<Nanoseconds> charged_until_ = 0;
};

// What counts as doing something: passing points, or also using a CPU and being in a timed wait.
enum class Awaits : std::uint8_t { points, any_work };

// A pause waits for the other threads. Of two that wait for each other, the less patient goes on
// first, so patience serves as a priority.
struct Pause {
  Nanoseconds patience;  // It ends when they have done nothing for this long,
  std::uint64_t points;  // or have passed more than this many points,
  Nanoseconds longest;   // or else after this time.
  Awaits awaits = Awaits::points;
};

void take(const Pause& pause, Allowance& allowance);

// Counts the waits that end by themselves.
struct TimedWaits {
  std::atomic<std::uint64_t> begun;
  std::atomic<std::uint64_t> ended;
};
inline constinit TimedWaits timed_waits{};

unsigned count_pausing_threads();

// Tells those who pause that a point was passed.
void count_point();

}  // namespace heddle::shuffle
