// The way into the runtime, and out of it.
//
// A thread is outside, at depth 0, or inside a Scope. The runtime's state is used only inside. A
// thread there is never preempted and never loses its processor, so it must not wait for anything
// that a preempted thread may hold, such as the locks of malloc. Outside, the monitor may take the
// processor, and code inside copes with having none. A goroutine may leave a Scope on another
// thread than it entered it on.
//
// Only the thread changes its depth, and then it reads `attention`. The monitor, holding the
// worker's lock, sets `attention`, makes a barrier on every CPU, and then reads the depth. So at
// least one sees the other: either the monitor finds the thread inside and leaves the processor
// alone, or the thread finds the flag and waits at the lock until the monitor has decided. The
// barrier is what lets the thread do with a plain store and a plain load.
#pragma once

#include <atomic>
#include <cstdint>

#include "base/lock.h"
#include "base/process_barrier.h"
#include "runtime/goroutines/scheduler/state/worker.h"

namespace heddle::goroutines {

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
    const base::Hold until_the_monitor_has_decided(worker->lock);
  }
  return *worker;
}

[[gnu::always_inline]] inline void leave_runtime() {
  Worker& worker = *this_worker();
  HEDDLE_DEBUG_CHECK(worker.depth > 0);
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

// For checks.
inline bool is_in_scope() { return this_worker() != nullptr && this_worker()->depth > 0; }

}  // namespace heddle::goroutines
