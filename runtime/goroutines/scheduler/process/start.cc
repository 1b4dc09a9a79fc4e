// Goroutines are stopped when exit() begins, so that none sees a global that has been destroyed. If
// a destructor then waits for one, they all run again.
#include "runtime/goroutines/scheduler/process/start.h"

#include <pthread.h>

#include <cstdlib>

#include "base/lock.h"
#include "base/system_call.h"
#include "runtime/goroutines/debug/ancestry.h"
#include "runtime/goroutines/debug/fatal_events.h"
#include "runtime/goroutines/debug/tracing.h"
#include "runtime/goroutines/net/poller.h"
#include "runtime/goroutines/scheduler/process/monitor.h"
#include "runtime/goroutines/scheduler/process/threads.h"
#include "runtime/goroutines/scheduler/running/preemption.h"
#include "runtime/goroutines/scheduler/running/turns.h"
#include "runtime/goroutines/scheduler/state/gate.h"
#include "runtime/goroutines/scheduler/state/processor.h"
#include "runtime/goroutines/scheduler/support/thread_probe.h"

// How compilers register the destructor of a thread_local.
extern "C" [[gnu::visibility("default")]] int __cxa_thread_atexit_impl(void (*function)(void*),
                                                                       void* argument,
                                                                       void* module);
extern "C" [[gnu::visibility("hidden")]] void* __dso_handle;

namespace heddle::goroutines {

alignas(base::cache_line_size) constinit std::atomic<bool> is_scheduler_running = false;

namespace {

constexpr Nanoseconds time_to_leave_libc = 20 * millisecond;
constexpr Nanoseconds time_to_stop = 200 * millisecond;
// After this, exit is taken to be waiting for a goroutine in some way that cannot be seen.
constexpr Nanoseconds longest_stop = 5 * second;

constinit base::Lock start_lock;
constinit bool is_forked = false;
constinit std::atomic<bool> is_exiting = false;
constinit std::atomic<int> exiting_thread = 0;  // Set while the goroutines are stopped.
constinit Instant stopped_at{};
constinit int ticks_spent_waiting = 0;

bool is_loose(const Worker& worker) {
  return &worker != this_worker() && worker.kind == Worker::Kind::runs_goroutines &&
         worker.current != nullptr && worker.current->state == State::running && !worker.is_stopped;
}

void stop_for_exit() {
  if (is_forked || is_exiting.exchange(true)) return;
  detail::lock_os_thread();
  const Scope scope;
  close_gate(Closure::exit);
  stop_goroutines_at_gate();
  // They have indeed stopped before any destructor runs.
  if (is_race_checked()) race_engine().acquire_everything();
  stopped_at = now();
  exiting_thread = this_worker()->thread_id;
  wake_monitor(Urgency::now);
}

// The destructors of the main thread's variables run before those of any global.
void watch_for_exit() {
  std::atexit(stop_for_exit);
  if (base::system_call(SYS_gettid) == base::system_call(SYS_getpid)) {
    __cxa_thread_atexit_impl([](void* /*argument*/) { stop_for_exit(); }, nullptr,
                             static_cast<void*>(&__dso_handle));
  }
}

void note_fork_in_child() {
  is_forked = true;
  is_scheduler_running = false;
  turns::are_used = false;
  forget_this_worker();
}

}  // namespace

void start_scheduler_slowly() {
  refuse_if_forked();
  const base::Hold hold(start_lock);
  if (is_scheduler_running) return;
  const Unobserved unobserved;
  base::prepare_process_barrier();
  tracing::find_tracer();
  records_ancestry = settings().ancestors > 0;
  recent_time = now();
  open_poller();
  resize_processors(census.max_procs != 0 ? census.max_procs.load() : settings().processors);
  install_preemption_handler();
  install_fatal_handlers();
  watch_for_exit();
  pthread_atfork(nullptr, nullptr, note_fork_in_child);
  turns::start();
  start_monitor_thread();
  is_scheduler_running = true;
}

void refuse_if_forked() {
  if (!is_forked) return;
  base::fatal(
      "goroutines do not survive fork, so the child can neither start nor wait for any. "
      "Fork before the first goroutine, or call exec in the child.");
}

Instant supervise_exit(Instant time) {
  const int thread = exiting_thread;
  if (thread == 0) return Instant::never;
  ticks_spent_waiting = is_waiting_on_futex(thread) ? ticks_spent_waiting + 1 : 0;
  if (ticks_spent_waiting < 3 && time - stopped_at < longest_stop) return time + millisecond;
  exiting_thread = 0;
  open_gate(Closure::exit);
  return Instant::never;
}

void stop_goroutines_at_gate() {
  for (const Instant start = now();;) {
    const Nanoseconds waited = now() - start;
    const bool is_early = waited < time_to_leave_libc;
    bool any = false;
    for (Worker* worker = first_worker(); worker != nullptr; worker = worker->next) {
      if (!is_loose(*worker)) continue;
      any = true;
      const bool may_wait = is_early && is_running(worker->thread_id);
      send_to_gate(*worker, may_wait ? Patience::patient : Patience::impatient);
    }
    // One that has not had a CPU by now will find the signal when it gets one.
    if (!any || waited > time_to_stop) return;
    sleep_thread_until(now() + (50 * microsecond));
  }
}

}  // namespace heddle::goroutines

namespace heddle::detail {

using namespace goroutines;  // NOLINT(google-build-using-namespace)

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
