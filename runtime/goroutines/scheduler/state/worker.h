// A thread, as the runtime knows it (Go's M). running/scope.h says how it enters the runtime.
//
// The plain members belong to the thread. `processor` is changed by the thread itself while it is
// inside the runtime; by the monitor, under `lock`, while it is outside; and by whoever has taken
// the worker from a list of sleepers, before posting `wake`. A Worker is never freed but passes to
// a later thread, so others may look at its Relaxed members, and post `wake`, at any time.
#pragma once

#include <atomic>
#include <cstdint>

#include "base/hash.h"
#include "runtime/events/observers.h"
#include "runtime/goroutines/scheduler/state/goroutine.h"
#include "runtime/goroutines/scheduler/support/event.h"
#include "runtime/goroutines/scheduler/support/relaxed.h"
#include "runtime/goroutines/scheduler/support/spin_lock.h"

namespace heddle::goroutines {

struct Processor;

// The C++ runtime's record for one thread, as the Itanium ABI lays it out.
struct ExceptionState {
  void* caught = nullptr;
  unsigned uncaught = 0;
};

struct alignas(base::cache_line_size) Worker {
  enum class Kind : std::uint8_t { unused, ordinary, runs_goroutines, monitor };

  // Stores of `depth` and loads of `attention` pair with the monitor's process barrier.
  std::atomic<std::uint32_t> depth = 0;  // Of scopes. The scheduler's own stack is at depth 1.
  Relaxed<bool> attention;               // Whether to call attend() on leaving the runtime.
  Relaxed<Kind> kind;
  bool is_spinning = false;
  Relaxed<Processor*> processor;
  Relaxed<Goroutine*> current;  // Null on the scheduler's stack.
  SpinBudget spin_budget;
  int* error_number = nullptr;
  ExceptionState* exceptions = nullptr;
  std::uint64_t random_state = 0;
  events::Task* idle_race_task = nullptr;  // What it runs as while `current` is parked or null.
  Stack spare_stack;                       // For code that it runs on behalf of a parked race task.

  SavedContext scheduler_context = nullptr;
  Goroutine* chosen = nullptr;    // For the scheduler's stack to run.
  Goroutine* finished = nullptr;  // For the scheduler's stack to clear away.
  Relaxed<std::uint32_t> blocking_regions;

  // Held by the monitor while it decides about the processor.
  SpinLock<base::LockRank::worker> lock;
  Relaxed<bool> must_yield;  // If its processor has made no switch since `yield_at_switch`.
  Relaxed<std::uint64_t> yield_at_switch;
  Relaxed<bool> may_finish_in_libc;  // Before it stops at the gate.
  Instant waits_until{};             // While it is held, or sleeps as an ordinary thread.
  Relaxed<bool> is_stopped;          // At the gate.

  alignas(base::cache_line_size) Event wake;
  Worker* next_waiting = nullptr;
  Worker* next = nullptr;  // In the list of all.
  Relaxed<int> thread_id;
  Relaxed<int> cpu_timer = -1;

  alignas(base::cache_line_size) GoroutineCache goroutines;

  // Every random choice of the scheduler and of select is made here.
  std::uint32_t random_below(std::uint32_t bound) {
    const std::uint64_t bits = base::scatter(base::scatter(random_state += 0xa076'1d64'78bd'642f));
    return (std::uint64_t{static_cast<std::uint32_t>(bits)} * bound) >> 32;
  }
};

// Of a list that only grows, at its head.
Worker* first_worker();

// A record for the calling thread, and one that it has finished with.
Worker& take_worker();
void give_worker(Worker& worker);

// Inside a Scope, and not on the scheduler's stack.
inline Goroutine& this_goroutine() { return *this_worker()->current; }

}  // namespace heddle::goroutines
