#include "base/lock.h"

#include <linux/futex.h>

#include <ctime>

#include "base/system_call.h"

namespace heddle::base {
namespace {

constexpr unsigned spin_rounds = 64;
constexpr unsigned yield_rounds = 256;

}  // namespace

void futex_wait(std::atomic<std::uint32_t>& word, std::uint32_t expected) {
  system_call(SYS_futex, &word, FUTEX_WAIT_PRIVATE, expected, nullptr);
}

void futex_wake(std::atomic<std::uint32_t>& word, int waiters) {
  system_call(SYS_futex, &word, FUTEX_WAKE_PRIVATE, waiters);
}

void Backoff::pause() {
  rounds_++;
  if (rounds_ < spin_rounds) {
    relax_cpu();
  } else if (rounds_ < spin_rounds + yield_rounds) {
    system_call(SYS_sched_yield);
  } else {
    const timespec nap{.tv_sec = 0, .tv_nsec = 50'000};
    system_call(SYS_nanosleep, &nap, nullptr);
  }
}

void wait_for_lock(std::atomic<std::uint32_t>& state) {
  for (unsigned round = 0; round < spin_rounds; round++) {
    relax_cpu();
    std::uint32_t expected = lock_is_free;
    if (state.load() == lock_is_free && state.compare_exchange_strong(expected, lock_is_held))
      return;
  }
  while (state.exchange(lock_has_waiters) != lock_is_free) futex_wait(state, lock_has_waiters);
}

}  // namespace heddle::base
