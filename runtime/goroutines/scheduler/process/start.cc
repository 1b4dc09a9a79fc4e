// `start_lock` makes the start one step, and keeps the number of processors from changing during
// it. `is_scheduler_running` is set last, so whoever sees it finds every part ready.
#include <pthread.h>

#include "base/lock.h"
#include "base/process_barrier.h"
#include "runtime/events/accesses.h"
#include "runtime/events/scheduler_view.h"
#include "runtime/goroutines/scheduler/process/exit.h"
#include "runtime/goroutines/scheduler/process/start.h"
#include "runtime/goroutines/scheduler/process/threads.h"
#include "runtime/goroutines/scheduler/running/lifecycle.h"
#include "runtime/goroutines/scheduler/running/preemption.h"
#include "runtime/goroutines/scheduler/running/scope.h"
#include "runtime/goroutines/scheduler/running/turns.h"
#include "runtime/goroutines/scheduler/state/diagnostics.h"
#include "runtime/goroutines/scheduler/state/monitor_sleep.h"
#include "runtime/goroutines/scheduler/state/processor.h"
#include "runtime/goroutines/scheduler/state/wake_sources.h"
#include "runtime/goroutines/scheduler/support/caller.h"

namespace heddle::goroutines {
namespace {

constinit base::Lock<base::LockRank::scheduler_start> start_lock;

void note_fork_in_child() {
  is_forked = true;
  is_scheduler_running = false;
  turns::are_used = false;
  forget_this_worker();
}

}  // namespace

[[gnu::cold, gnu::noinline]] void start_scheduler_slowly() {
  refuse_if_forked();
  const base::Hold hold(start_lock);
  if (is_scheduler_running) return;
  const events::Unobserved unobserved;
  base::prepare_process_barrier();
  events::introduce_scheduler(diagnostics.view);
  recent_time = now();
  wake_sources.start();
  resize_processors(census.max_procs != 0 ? census.max_procs.load() : settings().processors);
  install_preemption_handler();
  diagnostics.start();
  watch_for_exit();
  pthread_atfork(nullptr, nullptr, note_fork_in_child);
  turns::start();
  start_monitor_thread();
  is_scheduler_running = true;
}

}  // namespace heddle::goroutines

namespace heddle::detail {

using namespace goroutines;  // NOLINT(google-build-using-namespace)

void spawn(const Callable& callable, void* object, std::size_t stack_size) noexcept {
  start_scheduler();
  turns::point();
  start_goroutine(callable, object, stack_size, HEDDLE_CALLER);
}

std::size_t exchange_max_procs(std::size_t count) noexcept {
  const Scope scope;
  const base::Hold hold(start_lock);
  const std::size_t previous =
      census.max_procs != 0 ? census.max_procs.load() : settings().processors;
  if (count == 0) return previous;
  if (is_scheduler_running) {
    resize_processors(count);
  } else {
    census.max_procs = count;
  }
  return previous;
}

}  // namespace heddle::detail
