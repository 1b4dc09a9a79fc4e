// While the mutex is locked, its word changes only under its WaitQueue, or by being unlocked.
#include "runtime/sync/mutex.h"

#include "runtime/scheduler/processor.h"
#include "runtime/sync/wait_queue.h"

namespace heddle::goroutines {
namespace {

constexpr Nanoseconds starvation_time = millisecond;
constexpr unsigned spin_rounds = 2;
constexpr unsigned pauses_in_round = 32;

}  // namespace

bool Spinner::spin() {
  const Processor* processor = this_worker()->processor;
  if (rounds_++ >= spin_rounds || !settings().has_several_cpus ||
      (processor != nullptr && (census.active < 2 || !processor->queue.empty()))) {
    return false;
  }
  for (unsigned pause = 0; pause < pauses_in_round * rounds_; pause++) base::relax_cpu();
  return true;
}

void MutexWord::lock_slowly(WaitReason reason) const {
  const Scope scope;
  const std::atomic_ref word(*word_);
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
    const std::uint32_t added = has_waiters | (time - since > starvation_time ? starving : 0);
    Waiter waiter(word_);
    waiter.since = since;
    WaitQueue queue(word_);
    state = word;
    if ((state & locked) == 0 ||
        !word.compare_exchange_strong(state, (state | added) & ~own_bits)) {
      continue;
    }
    queue.wait(waiter, reason, own_bits == 0 ? WaitQueue::Place::back : WaitQueue::Place::front);
    if (waiter.is_granted) return;
    own_bits = waking;
    spinner = {};
  }
}

void MutexWord::unlock_slowly(std::uint32_t state) const {
  const std::atomic_ref word(*word_);
  while ((state & locked) != 0 && (state & (has_waiters | waking)) != has_waiters) {
    if (word.compare_exchange_weak(state, state & ~locked)) return;
  }
  const Scope scope;
  WaitQueue queue(word_);
  state = word;
  Waiter* waiter = (state & locked) != 0 ? queue.wake_first() : nullptr;
  if (waiter == nullptr) detail::fail("unlock of unlocked mutex");
  const std::uint32_t others = queue.empty() ? 0 : has_waiters;
  if ((state & starving) == 0) {
    word = others | waking;
    return;
  }
  waiter->is_granted = true;
  const bool still_starving = others != 0 && now() - waiter->since > starvation_time;
  word = locked | others | (still_starving ? starving : 0);
}

}  // namespace heddle::goroutines

namespace heddle::detail {

using namespace goroutines;  // NOLINT(google-build-using-namespace)

void lock_mutex(std::uint32_t& state) noexcept {
  MutexWord(state).lock(WaitReason::mutex);
  if (is_race_checked()) race_engine().lock_acquired(&state, false, HEDDLE_CALLER);
}

bool try_lock_mutex(std::uint32_t& state) noexcept {
  if (!MutexWord(state).try_lock()) return false;
  if (is_race_checked()) race_engine().lock_acquired(&state, false, HEDDLE_CALLER);
  return true;
}

void unlock_mutex(std::uint32_t& state) noexcept {
  if (is_race_checked()) race_engine().lock_releasing(&state, false, HEDDLE_CALLER);
  MutexWord(state).unlock();
}

}  // namespace heddle::detail
