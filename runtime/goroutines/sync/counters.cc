// WaitGroup and Semaphore. The state of each is twice its count, plus one if there may be waiters.
//
// A waiter sets that bit and joins the queue in one hold of the WaitQueue, and only if the count is
// still what made it wait. A change that would let it go then finds the bit, and is made under the
// WaitQueue instead, so it finds the waiter too. A permit goes straight to a waiter and is never
// counted. That change is the last access to the object, so a woken goroutine may destroy it.
#include "runtime/events/order.h"
#include "runtime/goroutines/scheduler/process/start.h"
#include "runtime/goroutines/scheduler/running/scope.h"
#include "runtime/goroutines/scheduler/running/turns.h"
#include "runtime/goroutines/scheduler/state/worker.h"
#include "runtime/goroutines/sync/wait_queue.h"

namespace heddle::detail {

using namespace goroutines;  // NOLINT(google-build-using-namespace)

namespace {

constexpr std::uint64_t has_waiters = 1;
constexpr std::uint64_t one = 2;

bool try_take_permit(std::uint64_t& word) {
  const std::atomic_ref state(word);
  for (std::uint64_t seen = state; seen >= one;) {
    if (state.compare_exchange_weak(seen, seen - one)) return true;
  }
  return false;
}

bool wait_for_permit(std::uint64_t& word, Instant deadline) {
  if (deadline != Instant::never) {
    if (deadline == Instant::long_ago || deadline <= now()) return false;
    start_scheduler();
  }
  const Scope scope;
  Waiter waiter(&word, deadline);
  WaitQueue queue(&word);
  while (!try_take_permit(word)) {
    std::uint64_t seen = 0;
    if (std::atomic_ref(word).compare_exchange_strong(seen, has_waiters) || seen == has_waiters) {
      queue.wait(waiter, WaitReason::semaphore);
      return !waiter.has_timed_out();
    }
  }
  return true;
}

}  // namespace

bool add_to_group(std::uint64_t& word, std::ptrdiff_t delta) noexcept {
  turns::point();
  const std::atomic_ref state(word);
  if (delta > 0) {
    state.fetch_add(delta * one);
    return true;
  }
  if (delta == 0) return true;
  events::release(&word);
  const std::uint64_t taken = 0 - static_cast<std::uint64_t>(delta);
  for (std::uint64_t seen = state; seen / one >= taken;) {
    const std::uint64_t next = seen - (taken * one);
    if (next != has_waiters) {
      if (state.compare_exchange_weak(seen, next)) return true;
      continue;
    }
    const Scope scope;
    WaitQueue queue(&word);
    if (!state.compare_exchange_strong(seen, 0)) continue;
    queue.wake_all();
    return true;
  }
  return false;
}

void wait_for_group(std::uint64_t& word) noexcept {
  turns::point(turns::Operation::may_wait);
  const std::atomic_ref state(word);
  for (std::uint64_t seen = state; seen >= one;) {
    const Scope scope;
    Waiter waiter(&word);
    WaitQueue queue(&word);
    if (!state.compare_exchange_strong(seen, seen | has_waiters)) continue;
    queue.wait(waiter, WaitReason::wait_group);
    break;
  }
  events::acquire(&word);
}

bool acquire_permit(std::uint64_t& word, std::int64_t deadline) noexcept {
  turns::point_if_blocking(deadline > 0);
  if (!try_take_permit(word) && !wait_for_permit(word, instant_at(deadline))) return false;
  events::acquire(&word);
  return true;
}

void release_permits(std::uint64_t& word, std::size_t count) noexcept {
  turns::point();
  if (count == 0) return;
  events::release(&word);
  const std::atomic_ref state(word);
  for (std::uint64_t seen = state;;) {
    if (seen != has_waiters) {
      if (state.compare_exchange_weak(seen, seen + (count * one))) return;
      continue;
    }
    const Scope scope;
    WaitQueue queue(&word);
    if ((seen = state) != has_waiters) continue;
    while (count > 0 && queue.wake_first() != nullptr) count--;
    state = queue.empty() ? count * one : has_waiters;
    return;
  }
}

}  // namespace heddle::detail
