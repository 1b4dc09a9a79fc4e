// heddle::RWMutex. The state counts the readers that hold it, has a bit for a writer, and counts
// the readers that the writer holds back. Writers queue on a mutex of their own, so the state knows
// of one at most.
//
// Once a writer has set its bit, the holders only dwindle. It tests their count under its
// WaitQueue, and the last reader takes that queue after leaving, so the writer is woken. A reader
// adds itself to those held back under the readers' WaitQueue, and only while the bit is set. The
// writer's unlock takes that queue unless it finds none held back, and makes them all holders in
// one step.
#include "base/lock.h"
#include "runtime/events/locks.h"
#include "runtime/goroutines/scheduler/running/scope.h"
#include "runtime/goroutines/scheduler/running/turns.h"
#include "runtime/goroutines/scheduler/state/worker.h"
#include "runtime/goroutines/scheduler/support/caller.h"
#include "runtime/goroutines/sync/mutex.h"
#include "runtime/goroutines/sync/wait_queue.h"

namespace heddle::detail {

using namespace goroutines;  // NOLINT(google-build-using-namespace)
using events::LockMode;

namespace {

using enum events::Misuse;

constexpr std::uint64_t writer = std::uint64_t{1} << 31;
constexpr std::uint64_t readers = writer - 1;
constexpr std::uint64_t one_held_back = std::uint64_t{1} << 32;

// The last reader may wake it after the lock is gone. No other kind of waiter has an odd address.
const void* writers_key(const SharedLock& lock) { return reinterpret_cast<const char*>(&lock) + 1; }

void wait_to_write(SharedLock& lock) {
  const Contending contending(&lock.writers);
  const std::atomic_ref state(lock.state);
  const Scope scope;
  // The previous writer may be between the two steps of its unlock.
  for (base::Backoff backoff; (state.fetch_or(writer) & writer) != 0;) backoff.pause();
  for (Spinner spinner; (state & readers) != 0;) {
    if (spinner.spin()) continue;
    Waiter waiter(writers_key(lock));
    WaitQueue queue(writers_key(lock));
    if ((state & readers) != 0) queue.wait(waiter, WaitReason::rwmutex_lock);
  }
}

bool try_to_read(SharedLock& lock) {
  const std::atomic_ref state(lock.state);
  for (std::uint64_t seen = state; (seen & writer) == 0;) {
    if (state.compare_exchange_weak(seen, seen + 1)) return true;
  }
  return false;
}

void wait_to_read(SharedLock& lock) {
  const Contending contending(&lock.writers);
  const std::atomic_ref state(lock.state);
  const Scope scope;
  for (Spinner spinner; !try_to_read(lock);) {
    if (spinner.spin()) continue;
    Waiter waiter(&lock);
    WaitQueue queue(&lock);
    std::uint64_t seen = state;
    if ((seen & writer) != 0 && state.compare_exchange_strong(seen, seen + one_held_back)) {
      queue.wait(waiter, WaitReason::rwmutex_lock_shared);
      return;
    }
  }
}

}  // namespace

bool lock_exclusive(SharedLock& lock, bool block) noexcept {
  turns::point_if_blocking(block);
  if (events::checks_races()) announce_attempt(lock, LockMode::exclusive, block, HEDDLE_CALLER);
  const MutexWord writers(lock.writers);
  if (block) {
    writers.lock(WaitReason::rwmutex_lock);
  } else if (!writers.try_lock()) {
    return false;
  }
  if (std::uint64_t free = 0; !std::atomic_ref(lock.state).compare_exchange_strong(free, writer)) {
    if (!block) {
      writers.unlock();
      return false;
    }
    wait_to_write(lock);
  }
  events::lock_acquired(&lock, LockMode::exclusive, {HEDDLE_CALLER});
  return true;
}

void unlock_exclusive(SharedLock& lock) noexcept {
  turns::point();
  const std::atomic_ref state(lock.state);
  if (const std::uint64_t seen = state; (seen & (writer | readers)) != writer) {
    const auto how = (seen & readers) != 0 ? exclusive_unlock_of_shared : unlock_of_unlocked;
    events::lock_misused(&lock, how, {HEDDLE_CALLER});
    fail("unlock of unlocked RWMutex");
  }
  announce_unlock(&lock, LockMode::exclusive, HEDDLE_CALLER);
  const HandOver hand_over(&lock.writers);
  const Scope scope;
  // First, since a reader may destroy the lock as soon as it is let in.
  MutexWord(lock.writers).unlock();
  if (std::uint64_t alone = writer; state.compare_exchange_strong(alone, 0)) return;
  WaitQueue queue(&lock);
  state = state / one_held_back;
  queue.wake_all();
}

bool lock_shared(SharedLock& lock, bool block) noexcept {
  turns::point_if_blocking(block);
  if (events::checks_races()) announce_attempt(lock, LockMode::shared, block, HEDDLE_CALLER);
  if (!try_to_read(lock)) {
    if (!block) return false;
    wait_to_read(lock);
  }
  events::lock_acquired(&lock, LockMode::shared, {HEDDLE_CALLER});
  return true;
}

void unlock_shared(SharedLock& lock) noexcept {
  turns::point();
  const std::atomic_ref state(lock.state);
  if (events::checks_races()) {
    if (const std::uint64_t seen = state; (seen & readers) == 0) {
      const auto how = (seen & writer) != 0 ? shared_unlock_of_exclusive : unlock_of_unlocked;
      events::lock_misused(&lock, how, {HEDDLE_CALLER});
    }
    announce_unlock(&lock, LockMode::shared, HEDDLE_CALLER);
  }
  const std::uint64_t before = state.fetch_sub(1);
  if ((before & readers) == 0) fail("unlock_shared of unlocked RWMutex");
  if ((before & (writer | readers)) != (writer | 1)) return;
  const HandOver hand_over(&lock.writers);
  const Scope scope;
  WaitQueue(writers_key(lock)).wake_all();
}

}  // namespace heddle::detail
