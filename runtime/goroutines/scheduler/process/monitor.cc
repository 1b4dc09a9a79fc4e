// All state here is the monitor's own. It reads the workers' without a lock, so what it finds is a
// hint: retake() and request_yield() look again under the worker's lock, and a wrong guess costs
// only time.
#include "runtime/goroutines/scheduler/process/monitor.h"

#include "runtime/goroutines/scheduler/process/exit.h"
#include "runtime/goroutines/scheduler/process/start.h"
#include "runtime/goroutines/scheduler/process/threads.h"
#include "runtime/goroutines/scheduler/running/preemption.h"
#include "runtime/goroutines/scheduler/running/turns.h"
#include "runtime/goroutines/scheduler/state/diagnostics.h"
#include "runtime/goroutines/scheduler/state/gate.h"
#include "runtime/goroutines/scheduler/state/monitor_sleep.h"
#include "runtime/goroutines/scheduler/state/polling.h"
#include "runtime/goroutines/scheduler/state/processor.h"
#include "runtime/goroutines/scheduler/state/wake_sources.h"
#include "runtime/goroutines/scheduler/support/thread_probe.h"

namespace heddle::goroutines {

namespace {

// It ticks fast while it finds blocked goroutines, and slows down while it does not.
constexpr Nanoseconds shortest_tick = 20 * microsecond;
constexpr Nanoseconds longest_tick = 2 * millisecond;

// Of CPU time. A goroutine that has not yielded by then has blocked the signal, or cannot get one.
constexpr Nanoseconds patience = 20 * millisecond;

// What a processor was doing at the last tick.
struct Watch {
  const Worker* worker = nullptr;
  Instant time{};
  Nanoseconds cpu_time = 0;
  std::uint64_t switches = 0;
  Instant turn_began{};
  Nanoseconds cpu_time_overdue = 0;
};

constinit std::array<Watch, most_processors> watches{};

bool is_wanted_by_others(const Processor& processor, Instant time) {
  if (is_retired(processor)) return true;
  if (census.idle > 0) return false;
  return !processor.queue.empty() || !global_queue.empty() || census.held > 0 ||
         wake_sources.next_timer() <= time;
}

// Returns whether it found the goroutine blocked.
bool supervise(Processor& processor, Instant time) {
  Watch& watch = watches[processor.index];
  Worker* worker = processor.worker;
  const Watch last = watch;
  watch.worker = worker;
  if (worker == nullptr) return false;
  watch.time = time;
  watch.cpu_time = cpu_time_of(worker->thread_id);
  watch.switches = processor.switches;
  if (worker != last.worker || watch.switches != last.switches) {
    watch.turn_began = time;
    watch.cpu_time_overdue = 0;
  }
  processor.must_poll = true;
  if (worker != last.worker) return false;

  const bool is_wanted = is_wanted_by_others(processor, time);
  const bool is_overdue = time - watch.turn_began >= time_slice;
  const Nanoseconds used = watch.cpu_time - last.cpu_time;
  if ((is_wanted || is_overdue) && used < (time - last.time) / 2 && worker->depth == 0 &&
      !is_running(worker->thread_id)) {
    return retake(*worker, processor);
  }
  if (!is_wanted || !is_overdue) return false;
  request_yield(*worker, watch.switches);
  watch.cpu_time_overdue += used;
  if (watch.cpu_time_overdue > patience && !settings().no_signal_preemption) {
    retake(*worker, processor);
  }
  return false;
}

// Returns whether it found a goroutine blocked.
bool tick(Instant time) {
  // Workers look at these when they have nothing else to do, which may be never.
  poll_network_if_stale(time);
  if (wake_sources.next_timer() <= time || is_poller_wanted()) wake_processor();
  if (is_gate_closed_for(Closure::exit)) return false;
  bool found = false;
  for (Processor* processor : all_processors()) found |= supervise(*processor, time);
  return found;
}

Instant do_chores(Instant time) {
  start_wanted_workers();
  return std::min({diagnostics.do_chores(time), trim_stacks(time), supervise_exit(time),
                   turns::supervise(time)});
}

}  // namespace

void run_monitor() {
  Nanoseconds interval = longest_tick / 8;
  while (true) {
    const Instant time = now();
    recent_time = time;
    const bool is_active = census.active > 0;
    if (is_active) {
      interval = tick(time) ? shortest_tick : std::min(interval + (interval / 2), longest_tick);
    } else {
      flush_idle_processors();
    }
    const Instant next_chore = do_chores(time);
    if (is_active) {
      sleep_between_ticks(std::min(next_chore, time + interval));
    } else {
      sleep_while_idle(next_chore);
      // Bursts of work then wake it once in a tick at most.
      if (census.unmanned == 0) sleep_between_ticks(now() + interval);
    }
  }
}

}  // namespace heddle::goroutines
