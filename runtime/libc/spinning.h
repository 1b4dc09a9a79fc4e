// Checking makes a critical section several times longer, so a lock that was seldom contended now
// often is, and each sleep on it costs more than many such sections. A race build therefore tries a
// busy lock again for a while before it sleeps, for as long as that has lately paid.
#pragma once

#include <pthread.h>
#include <threads.h>

#include <algorithm>
#include <cerrno>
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

// How many times the calling thread will look at a busy lock.
class Patience {
 public:
  static unsigned looks() { return looks_; }
  static void reward() { looks_ = std::min(looks_ + (looks_ / 2), most_looks); }
  static void disappoint() { looks_ = std::max(looks_ / 2, fewest_looks); }

 private:
  static constexpr unsigned fewest_looks = 16;
  static constexpr unsigned most_looks = 256;
  static inline constinit thread_local unsigned looks_ = most_looks;
};

// Returns the result of `attempt`, which does not wait, or else that of `take`, which does.
template <class Attempt, class Take, class Lock>
[[gnu::noinline]] int spin_and_take(Attempt& attempt, Take& take, Lock* lock) {
  constexpr unsigned pauses_between_looks = 8;
  for (unsigned left = Patience::looks(); left > 0; left--) {
    for (unsigned pause = 0; pause < pauses_between_looks; pause++) base::relax_cpu();
    if (!looks_free(lock)) continue;
    if (const int error = attempt(lock); error != busy_error<Lock>) {
      Patience::reward();
      return error;
    }
  }
  Patience::disappoint();
  return take(lock);
}

template <class Attempt, class Take, class Lock>
[[gnu::always_inline]] inline int take_patiently(Attempt& attempt, Take& take, Lock* lock) {
  const int error = attempt(lock);
  return error != busy_error<Lock> ? error : spin_and_take(attempt, take, lock);
}

}  // namespace heddle::runtime
