// after_func(). The goroutine is created when the timer is started, so that it comes after its
// starter and not after whoever fires the timer. It holds a reference to the alarm.
//
// Firing launches that goroutine and stopping discards it. Each does so only if it is the one that
// takes the timer out of the heap, under the heap's lock, so exactly one of them does.
#include "base/lock.h"
#include "runtime/goroutines/scheduler/process/start.h"
#include "runtime/goroutines/scheduler/running/lifecycle.h"
#include "runtime/goroutines/scheduler/running/scope.h"
#include "runtime/goroutines/scheduler/support/caller.h"
#include "runtime/goroutines/scheduler/support/shared_object.h"
#include "runtime/goroutines/time/timers.h"

namespace heddle::detail {

using namespace goroutines;  // NOLINT(google-build-using-namespace)

struct Alarm : SharedObject, Timer {
  void (*call)(void* object) = nullptr;
  TimerHeap* heap = nullptr;
  Goroutine* prepared = nullptr;  // While the timer is pending; under the heap's lock.
};

namespace {

constexpr Callable ring{
    .type = {.size = sizeof(Alarm),
             .alignment = alignof(Alarm),
             .move = nullptr,
             .destroy = [](void* alarm) noexcept { release(static_cast<Alarm*>(alarm)); }},
    .call = [](void* closure) {
      const Alarm& alarm = *static_cast<Alarm*>(closure);
      alarm.call(alarm.object);
    }};

// Replaces the pending goroutine, and returns whether there was one.
bool replace(Alarm& alarm, Goroutine* goroutine, std::int64_t deadline) {
  Goroutine* stopped = nullptr;
  {
    const base::Hold hold(alarm.heap->lock);
    if (alarm.heap->remove(alarm)) stopped = alarm.prepared;
    alarm.prepared = goroutine;
    if (goroutine != nullptr) alarm.heap->add(alarm, instant_at(deadline));
  }
  if (stopped == nullptr) return false;
  discard(*stopped);
  alarm.references--;  // The caller has another.
  return true;
}

bool start(Alarm& alarm, std::int64_t deadline, Pc caller) {
  alarm.references++;
  return replace(alarm, &create_goroutine(ring, &alarm, caller), deadline);
}

}  // namespace

Alarm* make_alarm(const Callable& callable, void* object, std::int64_t deadline) noexcept {
  start_scheduler();
  auto& alarm = SharedObject::create<Alarm>(callable.type, object);
  alarm.call = callable.call;
  alarm.fire = [](Timer& timer, Instant) { launch(*static_cast<Alarm&>(timer).prepared); };
  const Scope scope;
  alarm.heap = &nearest_timer_heap();
  start(alarm, deadline, HEDDLE_CALLER);
  return &alarm;
}

void retain(Alarm* alarm) noexcept { alarm->references++; }

void release(Alarm* alarm) noexcept {
  if (alarm->drop_reference()) free_for_program(alarm);
}

bool restart_alarm(Alarm* alarm, std::int64_t deadline) noexcept {
  if (alarm == nullptr) fail("reset of a FuncTimer that has no function");
  const Scope scope;
  return start(*alarm, deadline, HEDDLE_CALLER);
}

bool stop_alarm(Alarm* alarm) noexcept {
  if (alarm == nullptr) return false;
  const Scope scope;
  return replace(*alarm, nullptr, no_deadline);
}

}  // namespace heddle::detail
