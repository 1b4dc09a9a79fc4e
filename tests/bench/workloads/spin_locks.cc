// Atomic spin locks: a sharded hash table under test-and-test-and-set locks.
#include <sched.h>

#include <atomic>

#include "sharded_table.h"

namespace {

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

}  // namespace

int main() { bench::print_checksum(bench::fill_sharded_table<SpinLock>(1'500'000)); }
