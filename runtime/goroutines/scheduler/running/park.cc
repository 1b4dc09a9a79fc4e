// A goroutine parks in three steps: it becomes waiting, it is published, and it leaves its stack.
// From the second on, another thread may ready it and a worker may take it. That worker must not
// enter the stack yet, and knows by `context`, whose store is the last write to the old stack. A
// goroutine that keeps its thread sleeps on that worker's Event instead, which keeps an early post.
// So a wake-up can come at any step and is never lost.
//
// A goroutine that parks switches straight to the next one where that is ready to be entered, and
// else to the scheduler's stack. Only there does a thread wait for a context, with its last
// goroutine's already stored, so no two wait for each other.
#include "runtime/goroutines/scheduler/running/park.h"

#include "base/lock.h"
#include "base/system_call.h"
#include "runtime/events/accesses.h"
#include "runtime/events/goroutines.h"
#include "runtime/events/order.h"
#include "runtime/events/tasks.h"
#include "runtime/goroutines/scheduler/running/lifecycle.h"
#include "runtime/goroutines/scheduler/running/scope.h"
#include "runtime/goroutines/scheduler/running/switching.h"
#include "runtime/goroutines/scheduler/running/turns.h"
#include "runtime/goroutines/scheduler/state/announcements.h"
#include "runtime/goroutines/scheduler/state/diagnostics.h"
#include "runtime/goroutines/scheduler/state/monitor_sleep.h"
#include "runtime/goroutines/scheduler/state/phase.h"
#include "runtime/goroutines/scheduler/state/processor.h"

namespace heddle::goroutines {
namespace {

// Takes a suspended goroutine's stack away from dumps. The store and the load of the gate pair with
// the process barrier in close_gate().
[[gnu::always_inline]] inline Context* claim_context(Worker& worker, Goroutine& goroutine) {
  Context* context = goroutine.context;
  while (true) {
    goroutine.context.store(nullptr, std::memory_order_relaxed);
    base::compiler_barrier();
    if (!is_gate_closed_to(worker)) [[likely]] {
      return context;
    }
    goroutine.context = context;
    wait_at_gate(worker);
  }
}

// The goroutine has a stack, and has left it if it ever ran.
[[gnu::always_inline]] inline void enter(Worker& worker, SavedContext& saved, Goroutine& next,
                                         bool is_new) {
  Context* context = claim_context(worker, next);
  HEDDLE_DEBUG_CHECK((context == nullptr) == is_new);
  begin_turn(worker, next);
  if (is_new) {
    start_context(saved, next.stack.usable().end(), goroutine_main);
  } else {
    switch_context(saved, context);
  }
}

[[gnu::always_inline]] inline bool try_switch_directly(Worker& worker, Goroutine& self,
                                                       Goroutine& next) {
  if (next.bound_worker != nullptr || self.stack.is_guarded_by_turns) return false;
  const bool is_new = !next.stack;
  if (is_new) {
    const Stack stack = worker.processor->stacks.try_take(next.stack.size);
    if (!stack) return false;
    if (stack.is_guarded_by_turns) {
      worker.processor->stacks.give(stack);
      return false;
    }
    next.stack = stack;
  } else if (next.context == nullptr || next.stack.is_guarded_by_turns) {
    return false;
  }
  enter(worker, self.context, next, is_new);
  return true;
}

[[gnu::always_inline]] inline void switch_away(Worker& worker, Goroutine& self) {
  Goroutine* next = take_local_goroutine(worker);
  if (next == &self) {
    begin_turn(worker, self);
    return;
  }
  // These belong to the goroutine, but libc and the C++ runtime keep them with the thread.
  const int error_number = *worker.error_number;
  const ExceptionState exceptions = std::exchange(*worker.exceptions, {});
  if (next == nullptr || !try_switch_directly(worker, self, *next)) {
    worker.chosen = next;
    worker.current = nullptr;
    switch_context(self.context, worker.scheduler_context);
  }
  const Worker& new_worker = *this_worker();
  *new_worker.error_number = error_number;
  *new_worker.exceptions = exceptions;
}

void wait_as_ordinary_thread(Worker& worker) {
  const bool is_woken = settings().has_several_cpus && worker.wake.spin(worker.spin_budget.time());
  worker.spin_budget.record(is_woken);
  if (is_woken) return;
  refuse_if_forked();
  thread_activity++;
  // Nothing tells when a thread that the runtime does not know ends, so it looks again, ever more
  // rarely.
  constexpr Nanoseconds first_check = 50 * millisecond;
  constexpr Nanoseconds rarest_check = 8 * second;
  for (Nanoseconds patience = first_check; !worker.wake.wait(now() + patience);
       patience = std::min(2 * patience, rarest_check)) {
    diagnostics.check_for_deadlock();
  }
}

[[gnu::noinline]] void suspend_bound(Worker& worker, Goroutine& self) {
  if (self.is_thread) {
    wait_with_thread(worker, wait_as_ordinary_thread);
  } else {
    wait_with_thread(worker, [](Worker& waiting) { waiting.wake.wait(); });
  }
  change_state(self, State::runnable, State::running);
  if (events::is_schedule_observed()) announce::began_turn(worker);
}

// A signal handler may run on a parked thread, so its stand-in keeps in step with it.
void switch_in_order(Worker& worker, events::Task* task) {
  events::release(&worker);
  events::switch_to_task(task);
  events::acquire(&worker);
}

[[gnu::cold]] void put_race_task_aside(Worker& worker, Goroutine& self) {
  if (!self.is_thread) {
    events::switch_to_task(worker.idle_race_task);
    return;
  }
  if (worker.idle_race_task == nullptr) {
    events::forget(range_of(&worker, 1));
    worker.idle_race_task = events::create_stand_in();
  }
  self.race_task = events::current_task();
  switch_in_order(worker, worker.idle_race_task);
}

[[gnu::cold]] void take_up_race_task(Goroutine& self) {
  if (self.is_thread) {
    switch_in_order(*self.bound_worker, self.race_task);
  } else {
    events::switch_to_task(self.race_task);
  }
}

// A bound goroutine gives up its processor first, as it may be sent another once it is published.
[[gnu::always_inline]] inline void end_turn(Worker& worker, Goroutine& self, State state) {
  if (worker.depth != 1) [[unlikely]] {
    base::fatal(
        "a move constructor or destructor blocked while a channel or go() was moving its "
        "object. Pass such an object by pointer.");
  }
  if (events::checks_races()) put_race_task_aside(worker, self);
  change_state(self, State::running, state);
  if (events::is_schedule_observed()) announce::ended_turn(worker);
  if (self.bound_worker != nullptr && worker.processor != nullptr) [[unlikely]] {
    hand_off_processor(worker);
  }
}

}  // namespace

void prepare_to_park(Worker& worker, WaitReason reason) {
  Goroutine& self = *worker.current;
  self.wait_reason = reason;
  self.waiting_since = self.is_thread ? now() : Instant{recent_time};
  end_turn(worker, self, State::waiting);
}

void prepare_to_yield(Worker& worker) { end_turn(worker, *worker.current, State::runnable); }

void suspend(Worker& worker) {
  HEDDLE_DEBUG_CHECK(base::holds_no_lock());
  Goroutine& self = *worker.current;
  if (turns::are_in_use()) turns::pass_on(self);
  if (self.bound_worker != nullptr) [[unlikely]] {
    suspend_bound(worker, self);
  } else {
    switch_away(worker, self);
  }
  if (events::checks_races()) take_up_race_task(self);
}

void park_for_ever(WaitReason reason) {
  park(reason, [] {});
  __builtin_trap();
}

void ready(Goroutine& goroutine) {
  HEDDLE_DEBUG_CHECK(is_in_scope());
  change_state(goroutine, State::waiting, State::runnable);
  if (events::is_schedule_observed()) announce::readied(goroutine);
  if (!turns::are_in_use() || !turns::withhold(goroutine)) dispatch(goroutine);
}

void run_goroutine(Worker& worker, Goroutine& goroutine) {
  const bool is_new = !goroutine.stack;
  if (is_new) {
    const Stack cached = worker.processor->stacks.try_take(goroutine.stack.size);
    goroutine.stack = cached ? cached : allocate_stack(goroutine.stack.size);
  } else {
    for (base::Backoff backoff; goroutine.context == nullptr;) backoff.pause();
  }
  if (!goroutine.stack.is_guarded_by_turns) [[likely]] {
    enter(worker, worker.scheduler_context, goroutine, is_new);
    return;
  }
  const Stack stack = goroutine.stack;
  const GuardedTurn turn(stack);
  enter(worker, worker.scheduler_context, goroutine, is_new);
}

void wait_with_thread(Worker& worker, void (*wait)(Worker& worker)) {
  Goroutine& self = *worker.current;
  call_with_context(self.context, wait, worker);
  claim_context(worker, self);
}

}  // namespace heddle::goroutines

namespace heddle::detail {

using namespace goroutines;  // NOLINT(google-build-using-namespace)

void yield() noexcept {
  const Scope scope;
  if (turns::are_in_use() && turns::yield()) return;
  Worker& worker = *this_worker();
  Goroutine& self = *worker.current;
  if (self.is_thread) {
    base::system_call(SYS_sched_yield);
    return;
  }
  end_turn(worker, self, State::runnable);
  // It goes behind whatever is waiting, here or in the global queue.
  Processor* processor = worker.processor;
  if (processor != nullptr && global_queue.empty()) {
    processor->queue.push(self);
    if (census.held > 0) processor->must_poll = true;
  } else {
    global_queue.push(self);
    wake_processor();
  }
  suspend(worker);
}

}  // namespace heddle::detail
