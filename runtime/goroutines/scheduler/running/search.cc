// A worker looks at its own queue, the timers, the global queue, the network, the held threads and
// the other processors, in that order. Every so often it looks at the others first.
//
// This is the searching side of the argument in state/processor.h. A worker counts in
// `census.spinning` from start_spinning(), or from being woken, until stop_spinning(). Each way out
// of that either wakes another worker if work is left, or goes through rest(), which looks again.
#include "runtime/goroutines/scheduler/running/search.h"

#include "runtime/goroutines/scheduler/running/lifecycle.h"
#include "runtime/goroutines/scheduler/running/switching.h"
#include "runtime/goroutines/scheduler/state/polling.h"
#include "runtime/goroutines/scheduler/state/processor.h"
#include "runtime/goroutines/scheduler/state/wake_sources.h"

namespace heddle::goroutines {
namespace {

// A goroutine in a run-next slot usually runs within this time, where its data is warm.
constexpr Nanoseconds run_next_grace = 3 * microsecond;
// How long a spinner rests when the only work is in such slots, and keeps moving.
constexpr Nanoseconds nap_time = 50 * microsecond;

Goroutine* goroutine_of(Worker* held) { return held == nullptr ? nullptr : &*held->current; }

Goroutine* take_global(Processor& processor, std::size_t most) {
  GoroutineList taken = global_queue.take(census.max_procs, most);
  Goroutine* first = taken.pop_front();
  while (Goroutine* goroutine = taken.pop_front()) processor.queue.push(*goroutine);
  return first;
}

// The sources take turns at coming first, so that none can starve another.
Goroutine* poll_for_fairness(Processor& processor) {
  const bool is_prompted = processor.must_poll;
  processor.must_poll = false;
  wake_sources.run_due_timers(is_prompted ? all_processors()
                                          : all_processors().subspan(processor.index, 1));
  if (census.held > 0 && (processor.polls % 4 != 3 || are_threads_scarce())) {
    if (Worker* held = take_held_worker(are_threads_scarce() ? Instant::never : now())) {
      processor.polls++;
      return held->current;
    }
  }
  if (processor.polls++ % 8 < 4) {
    if (Goroutine* goroutine = take_global(processor, 1)) return goroutine;
  }
  if (Goroutine* goroutine = processor.queue.pop_ring()) return goroutine;
  return take_global(processor, 1);
}

Goroutine* look_nearby(Processor& processor) {
  if (Goroutine* goroutine = processor.queue.pop()) return goroutine;
  wake_sources.run_due_timers(all_processors());
  if (Goroutine* goroutine = processor.queue.pop()) return goroutine;
  if (Goroutine* goroutine = take_global(processor, LocalQueue::capacity / 2)) return goroutine;
  poll_network_if_unwatched();
  if (Goroutine* goroutine = processor.queue.pop()) return goroutine;
  return goroutine_of(take_held_worker(Instant::never));
}

struct Theft {
  Goroutine* goroutine = nullptr;
  bool saw_moving_work = false;
};

Theft steal(Worker& worker) {
  Processor& own = *worker.processor;
  const std::span<Processor* const> victims = all_processors();
  const std::size_t first = worker.random_below(victims.size());
  Processor* with_next = nullptr;
  for (std::size_t step = 0; step < victims.size(); step++) {
    Processor& victim = *victims[(first + step) % victims.size()];
    if (&victim == &own) continue;
    own.queue.steal_from(victim.queue);
    if (Goroutine* goroutine = own.queue.pop()) return {goroutine};
    if (victim.queue.has_next()) with_next = &victim;
  }
  if (with_next == nullptr) return {};
  const std::uint64_t switches = with_next->switches;
  if (with_next->worker != nullptr) spin_for(run_next_grace);
  if (with_next->switches != switches) return {.saw_moving_work = true};
  return {with_next->queue.pop_next()};
}

void start_spinning(Worker& worker) {
  if (!std::exchange(worker.is_spinning, true)) census.spinning++;
}

// Returns whether it was.
bool stop_spinning(Worker& worker) {
  if (!std::exchange(worker.is_spinning, false)) return false;
  census.spinning--;
  return true;
}

Goroutine* look_everywhere(Worker& worker) {
  // Where the network supplies the work, the kernel is the better place to wait.
  const bool lingers = settings().has_several_cpus && !has_network_waiters();
  const Instant end = now() + (lingers ? worker.spin_budget.time() : 0);
  do {
    const Theft theft = steal(worker);
    if (theft.goroutine != nullptr) return theft.goroutine;
    if (theft.saw_moving_work) sleep_thread_until(now() + nap_time);
    if (Goroutine* goroutine = look_nearby(*worker.processor)) return goroutine;
    base::relax_cpu();
  } while (now() < end);
  return nullptr;
}

Goroutine* spin(Worker& worker) {
  if (!worker.is_spinning && 2 * census.spinning >= census.active) return nullptr;
  start_spinning(worker);
  Goroutine* found = look_everywhere(worker);
  worker.spin_budget.record(found != nullptr);
  return found;
}

// Returns with a processor.
void rest(Worker& worker) {
  if (worker.processor != nullptr) release_processor(worker);
  stop_spinning(worker);
  while (true) {
    if (census.spinning == 0 && is_work_waiting() && try_take_idle_processor(worker)) {
      start_spinning(worker);
      return;
    }
    if (!is_poller_wanted()) break;
    PollResult result;
    if (!block_in_poller(result)) break;
    const bool has_work = result.count > 0 || wake_sources.next_timer() <= now();
    const bool has_processor = has_work && try_take_idle_processor(worker);
    wake_sources.deliver(result);
    if (has_processor) return;
    if (has_work) break;
  }
  wait_for_processor(worker, WorkerAge::seasoned);
}

// If it leaves work behind, it wakes another worker.
Goroutine* search(Worker& worker, Processor& processor) {
  Goroutine* goroutine = is_poll_due(processor) ? poll_for_fairness(processor) : nullptr;
  if (goroutine == nullptr) goroutine = look_nearby(processor);
  if (goroutine == nullptr) goroutine = spin(worker);
  if (goroutine == nullptr) return nullptr;
  if (stop_spinning(worker) ? is_work_waiting() : !processor.queue.empty()) {
    std::atomic_thread_fence(std::memory_order_seq_cst);
    wake_processor();
  }
  return goroutine;
}

Goroutine& find_goroutine(Worker& worker) {
  for (;; rest(worker)) {
    Processor* processor = worker.processor;
    if (processor == nullptr) continue;
    if (is_retired(*processor)) {
      stop_spinning(worker);
      hand_off_processor(worker);
    } else if (Goroutine* goroutine = search(worker, *processor)) {
      return *goroutine;
    }
  }
}

}  // namespace

void schedule(Worker& worker) {
  while (true) {
    Goroutine* chosen = std::exchange(worker.chosen, nullptr);
    Goroutine& goroutine = chosen != nullptr ? *chosen : find_goroutine(worker);
    if (goroutine.bound_worker != nullptr) {
      pass_processor(worker, *goroutine.bound_worker);
      continue;
    }
    run_goroutine(worker, goroutine);
    if (Goroutine* finished = std::exchange(worker.finished, nullptr)) {
      const bool ends_thread = finished->thread_locks > 0;
      clear_away(worker, *finished);
      if (ends_thread) break;
    }
  }
  if (worker.processor != nullptr) hand_off_processor(worker);
}

}  // namespace heddle::goroutines
