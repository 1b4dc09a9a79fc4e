// A Thread's Doubts are its own. The budget is one atomic time, which a thread advances by
// compare-and-exchange before it pauses.
#include "racert/libraries/confirmation.h"

#include <algorithm>

#include "base/clock.h"
#include "base/hash.h"

namespace heddle::racert {

// The unconfirmed races that a thread has met lately.
struct Doubts {
  struct Race {
    std::uint64_t key = 0;
    Stamp last_seen{};  // The accesses of one stamp are one instance.
    std::uint32_t pauses = 0;
    std::uint32_t instances_to_skip = 0;
    Nanoseconds seen_at = 0;  // Zero before the first instance.
  };

  std::array<Race, 512> races;
  Nanoseconds next_pause = 0;
  std::uint64_t no_pause_before = 0;  // By the cycle counter, which is cheaper than the clock.
};

namespace {

// A pause should last until the other thread repeats its access, so it follows the time between
// instances. Each pause for a race comes after twice as many instances as the last.
constexpr Nanoseconds shortest_pause = 250 * microsecond;
constexpr Nanoseconds longest_pause = 32 * millisecond;
constexpr std::uint32_t most_doublings = 24;

// All threads together pause for at most one part in this many of the time that passes. What they
// do not use is saved, up to a limit, and a process begins with that much.
constexpr Nanoseconds time_per_pause = 32;
constexpr Nanoseconds most_saved_pause = 2 * longest_pause;
constexpr std::uint64_t cycles_between_refusals = 1 << 18;

// Many races have only one instance, so the first gets this share of what has been saved.
constexpr Nanoseconds first_share = 16;

constinit std::atomic<Nanoseconds> paid_until = -most_saved_pause * time_per_pause;
constinit std::atomic<std::uint64_t> generation = 0;

// Returns the length of the pause, or zero.
Nanoseconds take_from_budget(Nanoseconds now, const Doubts::Race& race) {
  for (Nanoseconds paid = paid_until;;) {
    const Nanoseconds saved = std::min((now - paid) / time_per_pause, most_saved_pause);
    const Nanoseconds wanted = race.seen_at == 0 ? saved / first_share : now - race.seen_at;
    const Nanoseconds pause = std::clamp(wanted, shortest_pause, longest_pause);
    if (saved < pause) return 0;
    if (paid_until.compare_exchange_weak(paid, now - ((saved - pause) * time_per_pause))) {
      return pause;
    }
  }
}

void consider_pause(Thread& thread, Doubts& doubts, Doubts::Race& race) {
  if (race.instances_to_skip > 0) {
    if (--race.instances_to_skip == 0) race.seen_at = base::read_clock(CLOCK_MONOTONIC);
    return;
  }
  const std::uint64_t cycles = base::read_cycle_counter();
  if (cycles < doubts.no_pause_before || doubts.next_pause != 0) return;
  const Nanoseconds now = base::read_clock(CLOCK_MONOTONIC);
  const Nanoseconds pause = take_from_budget(now, race);
  race.seen_at = now + pause;
  if (pause == 0) {
    doubts.no_pause_before = cycles + cycles_between_refusals;
    return;
  }
  race.instances_to_skip = (1U << std::min(race.pauses++, most_doublings)) / 4;
  doubts.next_pause = pause;
  add_chore(thread, Chore::pause);
}

}  // namespace

bool note_unconfirmed_instance(Thread& thread, std::uint64_t key) {
  if (thread.doubts == nullptr) thread.doubts = base::create<Doubts>();
  Doubts& doubts = *thread.doubts;
  key = base::mix(generation, key);
  Doubts::Race& race = doubts.races[key % doubts.races.size()];
  const bool is_new = race.key != key;
  if (is_new) race = {.key = key};
  if (std::exchange(race.last_seen, thread.task->stamp) != thread.task->stamp) {
    consider_pause(thread, doubts, race);
  }
  return is_new;
}

void pause_for_confirmation(Thread& thread) {
  // A signal only ends it early.
  const timespec length = to_timespec(std::exchange(thread.doubts->next_pause, 0));
  base::system_call(SYS_nanosleep, &length, nullptr);
}

void forget_unconfirmed_races() { generation++; }

}  // namespace heddle::racert
