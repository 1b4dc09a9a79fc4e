// The one way to wait, and the one way to end a wait. Both need a Scope.
#pragma once

#include "runtime/events/waits.h"
#include "runtime/goroutines/scheduler/state/worker.h"

namespace heddle::goroutines {

// The halves of park().
void prepare_to_park(Worker& worker, WaitReason reason);
void suspend(Worker& worker);

// A first half that leaves the goroutine runnable, for the caller to queue.
void prepare_to_yield(Worker& worker);

// Waits until someone calls ready(). `publish` makes that possible, usually by releasing a lock.
// From then on, others may act on behalf of the goroutine's race task.
template <class Publish>
[[gnu::always_inline]] inline void park(WaitReason reason, Publish publish) {
  Worker& worker = *this_worker();
  const events::ParkedWait wait(kind_of(reason));
  prepare_to_park(worker, reason);
  publish();
  suspend(worker);
}

[[noreturn]] void park_for_ever(WaitReason reason);

// Call it only when done with the object that was waited for: the goroutine may destroy it.
void ready(Goroutine& goroutine);

inline void ready_all(GoroutineList list) {
  while (Goroutine* goroutine = list.pop_front()) ready(*goroutine);
}

}  // namespace heddle::goroutines
