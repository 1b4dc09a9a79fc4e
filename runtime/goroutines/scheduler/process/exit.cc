// Goroutines are stopped when exit() begins, so that none sees a global that has been destroyed. If
// a destructor then waits for one, they all run again.
//
// The first thread to set `is_exiting` closes the gate, and publishes its id in `exiting_thread`.
// From then on only the monitor acts: it alone clears the id and opens the gate, for good. It does
// so after `longest_stop` at the latest, so no way of waiting can hang the exit.
#include <atomic>
#include <cstdlib>

#include "base/system_call.h"
#include "runtime/events/order.h"
#include "runtime/goroutines/scheduler/process/exit.h"
#include "runtime/goroutines/scheduler/running/preemption.h"
#include "runtime/goroutines/scheduler/running/scope.h"
#include "runtime/goroutines/scheduler/state/gate.h"
#include "runtime/goroutines/scheduler/state/monitor_sleep.h"
#include "runtime/goroutines/scheduler/state/phase.h"
#include "runtime/goroutines/scheduler/support/thread_probe.h"

namespace heddle::goroutines {

// How compilers register the destructor of a thread_local.
extern "C" [[gnu::visibility("default")]] int __cxa_thread_atexit_impl(void (*function)(void*),
                                                                       void* argument,
                                                                       void* module);
extern "C" [[gnu::visibility("hidden")]] void* __dso_handle;

namespace {

constexpr Nanoseconds time_to_leave_libc = 20 * millisecond;
constexpr Nanoseconds time_to_stop = 200 * millisecond;
// After this, exit is taken to be waiting for a goroutine in some way that cannot be seen.
constexpr Nanoseconds longest_stop = 5 * second;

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
  events::acquire_everything();
  stopped_at = now();
  exiting_thread = this_worker()->thread_id;
  wake_monitor(Urgency::now);
}

}  // namespace

// The destructors of the main thread's variables run before those of any global.
void watch_for_exit() {
  std::atexit(stop_for_exit);
  if (base::system_call(SYS_gettid) == base::system_call(SYS_getpid)) {
    __cxa_thread_atexit_impl([](void* /*argument*/) { stop_for_exit(); }, nullptr,
                             static_cast<void*>(&__dso_handle));
  }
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
