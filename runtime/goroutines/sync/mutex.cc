// Anyone may set `locked` if it is clear, and only an unlock clears it. A waiter sets `has_waiters`
// and joins the queue in one hold of the WaitQueue, and only if the mutex is still locked. That
// makes the unlock's short way fail, and the long way takes the WaitQueue and finds the waiter.
//
// The unlock then either sets `waking` and lets the waiter compete, or, if the mutex is `starving`,
// leaves it locked and grants it. While `waking` is set, unlocks wake nobody. Only the woken waiter
// clears it, in the step in which it takes the mutex or queues again, so a later unlock will.
#include "runtime/goroutines/sync/mutex.h"

#include "runtime/goroutines/scheduler/running/scope.h"
#include "runtime/goroutines/scheduler/running/turns.h"
#include "runtime/goroutines/scheduler/state/processor.h"
#include "runtime/goroutines/scheduler/support/caller.h"
#include "runtime/goroutines/sync/wait_queue.h"

namespace heddle::goroutines {
namespace {

constexpr Nanoseconds starvation_time = millisecond;
constexpr unsigned spin_rounds = 3;
// Looking more often would keep taking the lock's cache line from its holder.
constexpr Nanoseconds spin_time = microsecond;

bool has_starved(Nanoseconds waited) {
  return turns::are_in_use() ? turns::one_in(4) : waited > starvation_time;
}

}  // namespace

bool Spinner::spin() {
  const Processor* processor = this_worker()->processor;
  if (rounds_++ >= spin_rounds || !settings().has_several_cpus ||
      (processor != nullptr && (census.active < 2 || !processor->queue.empty()))) {
    return false;
  }
  spin_for(spin_time);
  return true;
}

void MutexWord::lock_slowly(std::uint32_t* address, WaitReason reason) {
  const Contending contending(address);
  const Scope scope;
  const std::atomic_ref word(*address);
  std::uint32_t own_bits = 0;  // To clear with the next change.
  Instant since{};
  for (Spinner spinner;;) {
    std::uint32_t state = word;
    if ((state & locked) == 0) {
      if (word.compare_exchange_weak(state, (state | locked) & ~own_bits)) return;
      continue;
    }
    if ((state & starving) == 0 && spinner.spin()) continue;

    const Instant time = now();
    if (own_bits == 0) since = time;
    const std::uint32_t added = has_waiters | (has_starved(time - since) ? starving : 0);
    Waiter waiter(address);
    waiter.since = since;
    WaitQueue queue(address);
    state = word;
    if ((state & locked) == 0 ||
        !word.compare_exchange_strong(state, (state | added) & ~own_bits)) {
      continue;
    }
    queue.wait(waiter, reason, own_bits == 0 ? WaitQueue::Place::back : WaitQueue::Place::front);
    HEDDLE_DEBUG_CHECK((word & (waiter.is_granted ? locked : waking)) != 0);
    if (waiter.is_granted) return;
    own_bits = waking;
    spinner = {};
  }
}

void MutexWord::unlock_and_wake(std::uint32_t* address) {
  const std::atomic_ref word(*address);
  const HandOver hand_over(address);
  const Scope scope;
  WaitQueue queue(address);
  const std::uint32_t state = word;
  Waiter* waiter = (state & locked) != 0 ? queue.wake_first() : nullptr;
  if (waiter == nullptr) detail::fail("unlock of unlocked mutex");
  const std::uint32_t others = queue.empty() ? 0 : has_waiters;
  if ((state & starving) == 0) {
    word = others | waking;
    return;
  }
  waiter->is_granted = true;
  const bool still_starving = others != 0 && has_starved(now() - waiter->since);
  word = locked | others | (still_starving ? starving : 0);
}

}  // namespace heddle::goroutines

namespace heddle::detail {

using namespace goroutines;  // NOLINT(google-build-using-namespace)
using events::LockMode;

namespace {

[[gnu::noinline]] void lock_observed(PlainLock& lock, Pc caller) {
  announce_attempt(lock, LockMode::exclusive, true, caller);
  MutexWord(lock.state).lock(WaitReason::mutex);
  events::lock_acquired(&lock, LockMode::exclusive, {caller});
}

[[gnu::noinline]] void unlock_observed(PlainLock& lock, Pc caller) {
  const MutexWord word(lock.state);
  if (!word.is_locked()) [[unlikely]] {
    events::lock_misused(&lock, events::Misuse::unlock_of_unlocked, {caller});
  }
  announce_unlock(&lock, LockMode::exclusive, caller);
  word.unlock();
}

}  // namespace

void lock_mutex(PlainLock& lock) noexcept {
  turns::point(turns::Operation::may_wait);
  events::checks_races() ? lock_observed(lock, HEDDLE_CALLER)
                         : MutexWord(lock.state).lock(WaitReason::mutex);
}

bool try_lock_mutex(PlainLock& lock) noexcept {
  turns::point();
  if (events::checks_races()) announce_attempt(lock, LockMode::exclusive, false, HEDDLE_CALLER);
  if (!MutexWord(lock.state).try_lock()) return false;
  events::lock_acquired(&lock, LockMode::exclusive, {HEDDLE_CALLER});
  return true;
}

void unlock_mutex(PlainLock& lock) noexcept {
  turns::point();
  events::checks_races() ? unlock_observed(lock, HEDDLE_CALLER) : MutexWord(lock.state).unlock();
}

}  // namespace heddle::detail
