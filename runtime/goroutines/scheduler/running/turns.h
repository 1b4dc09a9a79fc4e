// Shuffling goroutines. Under HEDDLE_SHUFFLE they take turns with each other, and with the ordinary
// threads that use the runtime: one runs, and the seed says when it stops and which comes next. The
// scheduler proper sees one runnable goroutine at a time, so nothing that it decides matters.
//
// Turns are suspended whenever they would keep the program waiting: see turn_supervision.cc.
#pragma once

#include "runtime/goroutines/scheduler/state/goroutine.h"
#include "runtime/goroutines/scheduler/support/caller.h"
#include "runtime/goroutines/scheduler/support/relaxed.h"

namespace heddle::goroutines::turns {

// True until the first point has read the environment.
extern constinit Relaxed<bool> may_shuffle;
// Set when the scheduler starts, under HEDDLE_SHUFFLE.
extern constinit Relaxed<bool> are_used;

inline bool are_in_use() { return __builtin_expect(static_cast<long>(are_used), 0) != 0; }

void start();

// A goroutine stays on its thread through an operation that never waits, even if its turn ends.
enum class Operation : std::uint8_t { may_wait, never_waits };

[[gnu::cold]] void pass_point(Pc caller, Operation operation);

// For an entry point, outside the runtime, just before it synchronizes.
[[gnu::always_inline]] inline void point(Operation operation = Operation::never_waits) {
  if (may_shuffle) [[unlikely]] {
    pass_point(HEDDLE_CALLER, operation);
  }
}

[[gnu::always_inline]] inline void point_if_blocking(bool blocks) {
  point(blocks ? Operation::may_wait : Operation::never_waits);
}

// The running goroutine has taken or is releasing a lock on which another would block its thread.
[[gnu::cold]] void count_foreign_lock(int change);

// ---- For the scheduler, inside a Scope, if are_in_use() -----------------------------------------

// Whether the goroutine, which is now runnable, has to wait for its turn. It is dispatched then.
[[gnu::cold]] bool withhold(Goroutine& goroutine);

// The running goroutine is about to wait, or has ended.
[[gnu::cold]] void pass_on(Goroutine& self);

// Does the work of yield(), unless turns are suspended.
[[gnu::cold]] bool yield();

// For a choice that otherwise depends on the clock.
[[gnu::cold]] bool one_in(unsigned count);

// For the monitor. Returns when to call it again.
Instant supervise(Instant time);

// ---- For supervise() ----------------------------------------------------------------------------

struct Progress {
  std::uint64_t steps = 0;  // Grows whenever the turn could have passed.
  int thread = 0;           // That which runs the program while others wait for their turn, or 0.
  bool is_repeatable = false;
};

Progress progress();
void suspend_all();
void resume_all();

}  // namespace heddle::goroutines::turns
