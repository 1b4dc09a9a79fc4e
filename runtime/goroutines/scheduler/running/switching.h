// Moving a thread from one goroutine to the next. All of it needs a Scope.
#pragma once

#include "runtime/events/goroutines.h"
#include "runtime/goroutines/scheduler/state/announcements.h"
#include "runtime/goroutines/scheduler/state/gate.h"
#include "runtime/goroutines/scheduler/state/processor.h"

namespace heddle::goroutines {

// Of a processor's switches, this share looks beyond its own queue.
inline constexpr std::uint64_t switches_per_poll = 64;

inline bool is_poll_due(const Processor& processor) {
  return processor.must_poll || processor.switches % switches_per_poll == 0;
}

// The next goroutine, if it can be had without going to the scheduler's stack.
inline Goroutine* take_local_goroutine(Worker& worker) {
  Processor* processor = worker.processor;
  return processor == nullptr || is_poll_due(*processor) ? nullptr : processor->queue.pop();
}

// Every turn of a goroutine on a processor starts here.
inline void begin_turn(Worker& worker, Goroutine& goroutine) {
  HEDDLE_DEBUG_CHECK(worker.depth == 1 && worker.processor->worker == &worker);
  HEDDLE_DEBUG_CHECK(goroutine.bound_worker == nullptr && goroutine.stack);
  change_state(goroutine, State::runnable, State::running);
  worker.processor->switches += 1;
  worker.current = &goroutine;
  if (events::is_schedule_observed()) announce::began_turn(worker);
}

// Puts a runnable goroutine where it will be found.
inline void enqueue(Worker& worker, Goroutine& goroutine) {
  HEDDLE_DEBUG_CHECK(worker.depth > 0 && goroutine.state == State::runnable);
  Processor* processor = worker.processor;
  if (processor == nullptr) {
    global_queue.push(goroutine);
    if (census.spinning == 0 && is_global_work_claimed_soon(worker)) return;
  } else if (worker.current == nullptr) {
    // The scheduler is about to look at its queue, and wakes others if it finds more than one.
    processor->queue.push(goroutine);
    return;
  } else {
    processor->queue.push_next(goroutine);
  }
  wake_processor();
}

// The same for one that may be an ordinary thread's.
inline void dispatch(Goroutine& goroutine) {
  if (goroutine.is_thread) [[unlikely]] {
    goroutine.bound_worker->wake.post();
  } else {
    enqueue(*this_worker(), goroutine);
  }
}

// From the scheduler's stack, until the thread is back there.
void run_goroutine(Worker& worker, Goroutine& goroutine);

// Sleeps on `wake` by calling `wait`, with the goroutine's stack open to dumps.
void wait_with_thread(Worker& worker, void (*wait)(Worker& worker));

}  // namespace heddle::goroutines
