// When turns are suspended. Their holder may block in the kernel, or spin where there is no point,
// and one at a time may be too few for the program. All state here is the monitor's.
//
// A run that can still be repeated is given every benefit of the doubt, since a suspension ends
// that. Any other takes turns for at most half of its time.
#include "runtime/goroutines/scheduler/running/turns.h"
#include "runtime/goroutines/scheduler/support/thread_probe.h"
#include "runtime/shuffle/chance.h"

namespace heddle::goroutines::turns {
namespace {

constexpr Nanoseconds look_interval = 2 * millisecond;
constexpr Nanoseconds longest_spell = 50 * millisecond;
constexpr Nanoseconds longest_spin = second;  // Of CPU time.

// Each look adds one of these to the suspicion that the holder waits for another.
constexpr int found_running = -1;
constexpr int found_on_futex = 2;  // It may be one of libc's own locks.
constexpr int found_asleep = 24;
constexpr int certainty = 64;

constinit bool is_in_spell = true;
constinit Instant spell_began = Instant::never;
constinit Instant next_look{};
constinit Progress last;
constinit Nanoseconds cpu_time_at_last_step = 0;
constinit int suspicion = 0;

// Heddle's own waits may be long on a loaded machine, but they end without any goroutine's help.
bool is_in_program(int thread) {
  return thread != 0 &&
         (__heddle_thread_shuffler == nullptr || !__heddle_thread_shuffler()->is_in_engine(thread));
}

int look_at(const Progress& seen) {
  if (!is_in_program(seen.thread) || !is_asleep(seen.thread)) return found_running;
  const bool is_clear = !is_waiting_on_futex(seen.thread);
  const Progress again = progress();
  if (again.steps != seen.steps || !is_in_program(again.thread)) return found_running;
  return is_clear ? found_asleep : found_on_futex;
}

bool is_spinning(const Progress& seen) {
  if (seen.thread == 0) return false;
  const Progress before = std::exchange(last, seen);
  const Nanoseconds cpu_time = cpu_time_of(seen.thread);
  if (seen.thread != before.thread || seen.steps != before.steps) cpu_time_at_last_step = cpu_time;
  return cpu_time - cpu_time_at_last_step > longest_spin;
}

bool must_suspend(Instant time) {
  const Progress seen = progress();
  if (!seen.is_repeatable) {
    return time - spell_began > longest_spell || look_at(seen) != found_running;
  }
  spell_began = time;
  suspicion = std::max(suspicion + look_at(seen), 0);
  return suspicion >= certainty || is_spinning(seen);
}

}  // namespace

Instant supervise(Instant time) {
  if (!are_in_use()) return Instant::never;
  if (time < next_look) return next_look;
  spell_began = std::min(spell_began, time);
  next_look = time + look_interval;
  if (!is_in_spell) {
    resume_all();
    is_in_spell = true;
    spell_began = time;
  } else if (must_suspend(time)) {
    suspend_all();
    is_in_spell = false;
    next_look = next_look + (time - spell_began);
  }
  return next_look;
}

}  // namespace heddle::goroutines::turns
