// The goroutine runtime's locks. Each is held briefly, never across a switch, and only inside the
// runtime, where no thread is preempted. A waiter is therefore sure that the holder is on its way
// to unlocking, and spins. Nobody sleeps until it is woken, so there is no wake-up to lose.
#pragma once

#include <atomic>

#include "base/lock.h"
#include "base/lock_rank.h"

namespace heddle::goroutines {

void spin_to_lock(std::atomic<bool>& locked);

template <base::LockRank rank>
class SpinLock {
 public:
  void lock() {
    base::note_acquired(rank);
    if (locked_.exchange(true)) [[unlikely]] {
      spin_to_lock(locked_);
    }
  }

  // It touches nothing after the store, so the next holder may free the lock.
  void unlock() {
    base::note_released(rank);
    locked_.store(false, std::memory_order_release);  // Pairs with the exchange in lock().
  }

  // For checks. It does not tell which thread holds it.
  [[nodiscard]] bool is_held() const { return locked_; }

 private:
  std::atomic<bool> locked_ = false;
};

}  // namespace heddle::goroutines
