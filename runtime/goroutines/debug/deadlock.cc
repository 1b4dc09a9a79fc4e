// The check takes no lock. It looks at those who can wake before those who can be woken, so a
// wake-up that it misses in the one place it finds in the other, or else in `activity`.
#include "runtime/goroutines/debug/deadlock.h"

#include <cstdio>

#include "runtime/goroutines/debug/dump.h"
#include "runtime/goroutines/debug/profiling.h"
#include "runtime/goroutines/net/poller.h"
#include "runtime/goroutines/scheduler/process/start.h"
#include "runtime/goroutines/scheduler/process/threads.h"
#include "runtime/goroutines/scheduler/support/thread_probe.h"
#include "runtime/goroutines/time/timers.h"

namespace heddle::goroutines {
namespace {

// Nothing tells when an unknown thread ends, so a sleeper looks again, ever more rarely.
constexpr Nanoseconds first_check = 50 * millisecond;
constexpr Nanoseconds rarest_check = 8 * second;

alignas(base::cache_line_size) constinit std::atomic<std::uint64_t> activity = 0;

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
  const std::uint64_t before = activity;
  if (can_scheduler_wake_anyone() || count_sleeping_threads() == 0) return false;
  const std::optional<std::size_t> threads = count_threads();
  if (!threads || can_scheduler_wake_anyone()) return false;
  std::size_t asleep =
      count_sleeping_threads() + count_runtime_threads() + count_profiler_threads();
  if (is_race_checked() && is_scheduler_running) asleep += race_engine().own_threads();
  return *threads == asleep && activity == before;
}

}  // namespace

void note_thread_activity() { activity++; }

void check_for_deadlock() {
  if (!is_deadlocked()) return;
  if (const Unobserved unobserved; ftrylockfile(stdout) == 0) std::fflush(stdout);
  dump_and_exit("all goroutines are asleep - deadlock!", Running::left_alone);
}

void wait_unless_deadlocked(Worker& worker) {
  note_thread_activity();
  for (Nanoseconds patience = first_check; !worker.wake.wait(now() + patience);
       patience = std::min(2 * patience, rarest_check)) {
    check_for_deadlock();
  }
}

}  // namespace heddle::goroutines
