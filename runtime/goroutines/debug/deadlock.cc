// The check takes no lock. It looks at those who can wake before those who can be woken, so a
// wake-up that it misses in the one place it finds in the other. A thread or processor that starts
// or stops during the check raises `thread_activity`, which makes the check void. So it may miss a
// deadlock, until the next check, but never reports a false one.
#include "runtime/goroutines/debug/deadlock.h"

#include <cstdio>

#include "runtime/events/accesses.h"
#include "runtime/events/goroutines.h"
#include "runtime/goroutines/debug/dump.h"
#include "runtime/goroutines/scheduler/process/threads.h"
#include "runtime/goroutines/scheduler/state/phase.h"
#include "runtime/goroutines/scheduler/state/polling.h"
#include "runtime/goroutines/scheduler/state/processor.h"
#include "runtime/goroutines/scheduler/support/thread_probe.h"
#include "runtime/goroutines/time/timers.h"

namespace heddle::goroutines {
namespace {

bool can_scheduler_wake_anyone() {
  if (has_network_waiters() || next_timer() != Instant::never) return true;
  for (const Worker* worker = first_worker(); worker != nullptr; worker = worker->next) {
    const Goroutine* current = worker->current;
    if (worker->kind == Worker::Kind::runs_goroutines && current != nullptr &&
        !(current->state == State::waiting && worker->wake.has_sleeper())) {
      return true;
    }
  }
  return is_work_waiting() || census.active > 0;
}

std::size_t count_sleeping_threads() {
  std::size_t count = 0;
  for (const Worker* worker = first_worker(); worker != nullptr; worker = worker->next) {
    if (worker->kind == Worker::Kind::ordinary && worker->wake.has_sleeper()) count++;
  }
  return count;
}

bool is_deadlocked() {
  const std::uint64_t before = thread_activity;
  if (can_scheduler_wake_anyone() || count_sleeping_threads() == 0) return false;
  const std::optional<std::size_t> threads = count_threads();
  if (!threads || can_scheduler_wake_anyone()) return false;
  const std::size_t asleep = count_sleeping_threads() + count_runtime_threads() +
                             events::count_observer_threads(is_scheduler_running);
  return *threads == asleep && thread_activity == before;
}

}  // namespace

void check_for_deadlock() {
  if (!is_deadlocked()) return;
  if (const events::Unobserved unobserved; ftrylockfile(stdout) == 0) std::fflush(stdout);
  dump_and_exit("all goroutines are asleep - deadlock!", Running::left_alone);
}

}  // namespace heddle::goroutines
