// A thread, as the runtime knows it (Go's M), and the way into the runtime.
//
// - The runtime's state is used only inside a Scope. A thread that is inside is never preempted and
//   never loses its processor. It must not wait for anything that a preempted thread may hold,
//   such as the locks of malloc.
// - Outside, the monitor may take the processor. Code inside copes with having none.
// - A goroutine may leave a Scope on another thread than it entered it on.
// - A Worker is never freed: it passes to a later thread.
#pragma once

#include <atomic>
#include <cstdint>

#include "base/hash.h"
#include "base/process_barrier.h"
#include "runtime/goroutines/scheduler/state/goroutine.h"
#include "runtime/goroutines/scheduler/support/event.h"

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
  RaceTask* idle_race_task = nullptr;  // What it runs as while `current` is parked or null.
  Stack spare_stack;                   // For code that it runs on behalf of a parked race task.

  SavedContext scheduler_context = nullptr;
  Goroutine* chosen = nullptr;    // For the scheduler's stack to run.
  Goroutine* finished = nullptr;  // For the scheduler's stack to clear away.
  Relaxed<std::uint32_t> blocking_regions;

  // Held by the monitor while it decides about the processor.
  Lock<Rank::worker> lock;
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

Worker& adopt_thread(Worker::Kind kind);
void abandon_thread(Worker& worker);

// In the child of a fork, whose only thread becomes an ordinary one.
void forget_this_worker();

// Gives up the processor if that is asked for, and waits for one if it has none.
[[gnu::cold]] void attend(Worker& worker);

[[gnu::always_inline]] inline void set_depth(Worker& worker, std::uint32_t depth) {
  worker.depth.store(depth, std::memory_order_release);  // Pairs with the monitor's load.
  base::compiler_barrier();
}

[[gnu::always_inline]] inline Worker& enter_runtime() {
  Worker* worker = this_worker();
  if (worker == nullptr) [[unlikely]] {
    worker = &adopt_thread(Worker::Kind::ordinary);
  }
  set_depth(*worker, worker->depth + 1);
  if (worker->attention) [[unlikely]] {
    const Hold until_the_monitor_has_decided(worker->lock);
  }
  return *worker;
}

[[gnu::always_inline]] inline void leave_runtime() {
  Worker& worker = *this_worker();
  set_depth(worker, worker.depth - 1);
  if (worker.attention) [[unlikely]] {
    attend(worker);
  }
}

class [[nodiscard]] Scope {
 public:
  [[gnu::always_inline]] Scope() { enter_runtime(); }
  Scope(const Scope&) = delete;
  Scope& operator=(const Scope&) = delete;
  [[gnu::always_inline]] ~Scope() { leave_runtime(); }
};

// Inside a Scope, and not on the scheduler's stack.
inline Goroutine& this_goroutine() { return *this_worker()->current; }

}  // namespace heddle::goroutines
