#include "runtime/goroutines/time/timers.h"

#include <array>
#include <atomic>
#include "base/arena.h"
#include "runtime/events/goroutines.h"
#include "runtime/goroutines/scheduler/running/park.h"
#include "runtime/goroutines/scheduler/running/scope.h"
#include "runtime/goroutines/scheduler/running/switching.h"
#include "runtime/goroutines/scheduler/running/turns.h"
#include "runtime/goroutines/scheduler/state/announcements.h"

namespace heddle::goroutines {
namespace {

// By the processor's index. A heap is made for its first timer, and never freed.
constinit std::array<std::atomic<TimerHeap*>, most_processors> heaps{};

[[gnu::cold]] TimerHeap& make_heap(std::atomic<TimerHeap*>& slot) {
  auto* made = base::create<TimerHeap>();
  if (TimerHeap* none = nullptr; !slot.compare_exchange_strong(none, made)) base::destroy(made);
  return *slot;
}

Instant earliest_of(const Processor& processor) {
  const TimerHeap* heap = heaps[processor.index];
  return heap != nullptr ? heap->earliest() : Instant::never;
}

}  // namespace

TimerHeap& nearest_timer_heap() {
  const Worker& worker = *this_worker();
  const Processor* processor = worker.processor;
  std::atomic<TimerHeap*>& slot =
      heaps[processor != nullptr ? processor->index : worker.thread_id % all_processors().size()];
  TimerHeap* heap = slot;
  return heap != nullptr ? *heap : make_heap(slot);
}

Instant next_timer() {
  Instant next = Instant::never;
  for (const Processor* each : all_processors()) next = std::min(next, earliest_of(*each));
  return next;
}

void run_due_timers(std::span<Processor* const> processors) {
  Instant time = Instant::long_ago;
  for (const Processor* processor : processors) {
    const Instant earliest = earliest_of(*processor);
    if (earliest == Instant::never) continue;
    if (time == Instant::long_ago) time = now();
    if (earliest <= time) heaps[processor->index].load()->run(time);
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
    if (events::is_schedule_observed()) announce::ended_turn(*this_worker());
    this_worker()->waits_until = instant_at(deadline);
    wait_with_thread(*this_worker(),
                     [](Worker& worker) { sleep_thread_until(worker.waits_until); });
    change_state(self, State::waiting, State::running);
    if (events::is_schedule_observed()) announce::began_turn(*this_worker());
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
