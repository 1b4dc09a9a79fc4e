#include "runtime/goroutines/time/timers.h"

#include "runtime/goroutines/scheduler/running/park.h"
#include "runtime/goroutines/scheduler/running/switching.h"
#include "runtime/goroutines/scheduler/running/turns.h"

namespace heddle::goroutines {

TimerHeap& nearest_timer_heap() {
  const Worker& worker = *this_worker();
  if (Processor* processor = worker.processor) return processor->timers;
  return all_processors()[worker.thread_id % all_processors().size()]->timers;
}

Instant next_timer() {
  Instant next = Instant::never;
  for (const Processor* each : all_processors()) next = std::min(next, each->timers.earliest());
  return next;
}

void run_due_timers(std::span<Processor* const> processors) {
  Instant time = Instant::long_ago;
  for (Processor* processor : processors) {
    const Instant earliest = processor->timers.earliest();
    if (earliest == Instant::never) continue;
    if (time == Instant::long_ago) time = now();
    if (earliest <= time) processor->timers.run(time);
  }
}

}  // namespace heddle::goroutines

namespace heddle::detail {

using namespace goroutines;  // NOLINT(google-build-using-namespace)

std::int64_t deadline_after(std::int64_t nanoseconds) noexcept {
  return ticks(now() + nanoseconds);
}

void sleep_until(std::int64_t deadline) noexcept {
  struct Sleep : Timer {
    Goroutine* sleeper;
  };
  const Scope scope;
  Goroutine& self = this_goroutine();
  if (self.is_thread) {
    if (turns::are_in_use()) turns::pass_on(self);
    self.wait_reason = WaitReason::sleep;
    self.waiting_since = now();
    change_state(self, State::running, State::waiting);
    if (tracing::is_on()) tracing::ended_turn(*this_worker());
    this_worker()->waits_until = instant_at(deadline);
    wait_with_thread(*this_worker(),
                     [](Worker& worker) { sleep_thread_until(worker.waits_until); });
    change_state(self, State::waiting, State::running);
    if (tracing::is_on()) tracing::began_turn(*this_worker());
    return;
  }
  Sleep sleep{{.fire = [](Timer& timer, Instant) { ready(*static_cast<Sleep&>(timer).sleeper); }},
              &self};
  TimerHeap& heap = nearest_timer_heap();
  heap.lock.lock();
  heap.add(sleep, instant_at(deadline), Removable::no);
  park(WaitReason::sleep, [&] { heap.lock.unlock(); });
}

}  // namespace heddle::detail
