// A test-and-test-and-set lock.
#pragma once

#include <sched.h>

#include <atomic>

namespace bench {

class SpinLock {
 public:
  // The acquire pairs with the release in unlock(); the relaxed load only waits for a chance.
  void lock() {
    while (held_.exchange(true, std::memory_order_acquire)) {
      for (int spins = 0; held_.load(std::memory_order_relaxed); ++spins) {
        if (spins > 100) sched_yield();
      }
    }
  }
  void unlock() { held_.store(false, std::memory_order_release); }

 private:
  std::atomic<bool> held_ = false;
};

}  // namespace bench
