// Checking makes a critical section several times longer, so a lock that was seldom contended now
// often is, and each sleep on it costs more than many such sections. A race build therefore tries a
// busy lock again for a while before it sleeps, for as long as that has lately paid.
#pragma once

#include <pthread.h>
#include <threads.h>

#include <algorithm>
#include <cerrno>
#include <cstdint>
#include <type_traits>

#include "base/cpu.h"

namespace heddle::runtime {

template <class Lock>
inline constexpr int busy_error = std::is_same_v<Lock, mtx_t> ? thrd_busy : EBUSY;

// An attempt on a mutex takes its cache line from the holder, where a look only shares it.
inline bool looks_free(const pthread_mutex_t* mutex) {
  // Only a hint, which orders nothing.
  return __atomic_load_n(&mutex->__data.__lock, __ATOMIC_RELAXED) == 0;
}
inline bool looks_free(const void* /*lock*/) { return true; }

// How a thread waits for a busy lock, in pauses of the processor.
class Patience {
 public:
  static constexpr unsigned shortest_gap = 8;

  // A thread that keeps meeting a busy lock stays away for longer. The holder then has the lock's
  // cache lines for several turns, as it would if the thread slept.
  unsigned first_gap() {
    const bool is_hot = base::read_cycle_counter() - last_success_ < hot_cycles;
    gap_ = std::clamp(is_hot ? gap_ * 2 : gap_ / 2, shortest_gap, longest_gap);
    return gap_;
  }
  [[nodiscard]] unsigned total() const { return total_; }

  void reward() {
    last_success_ = base::read_cycle_counter();
    total_ = std::min(total_ + (total_ / 2), longest_total);
  }
  void disappoint() { total_ = std::max(total_ / 2, shortest_total); }

 private:
  static constexpr unsigned longest_gap = 128;
  static constexpr unsigned shortest_total = 256;
  static constexpr unsigned longest_total = 4096;
  static constexpr std::uint64_t hot_cycles = 8000;

  unsigned gap_ = shortest_gap;
  unsigned total_ = longest_total;
  std::uint64_t last_success_ = 0;
};

inline constinit thread_local Patience patience;

// Returns the result of `attempt`, which does not wait, or else that of `take`, which does.
template <class Attempt, class Take, class Lock>
[[gnu::noinline]] int spin_and_take(Attempt& attempt, Take& take, Lock* lock) {
  for (unsigned gap = patience.first_gap(), spent = 0; spent < patience.total();
       spent += gap, gap = Patience::shortest_gap) {
    for (unsigned pause = 0; pause < gap; pause++) base::relax_cpu();
    if (!looks_free(lock)) continue;
    if (const int error = attempt(lock); error != busy_error<Lock>) {
      patience.reward();
      return error;
    }
  }
  patience.disappoint();
  return take(lock);
}

template <class Attempt, class Take, class Lock>
[[gnu::always_inline]] inline int take_patiently(Attempt& attempt, Take& take, Lock* lock) {
  const int error = attempt(lock);
  return error != busy_error<Lock> ? error : spin_and_take(attempt, take, lock);
}

}  // namespace heddle::runtime
