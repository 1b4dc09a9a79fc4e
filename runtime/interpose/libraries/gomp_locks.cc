// The locks and critical sections of GCC's OpenMP runtime. gomp.cc has the rest.
#include <atomic>

#include "runtime/events/order.h"
#include "runtime/events/waits.h"
#include "runtime/interpose/libraries/gomp.h"
#include "runtime/interpose/prebuilt/modelling.h"

namespace heddle::runtime {
namespace {

// The library makes its system calls itself, so only this can time the wait.
template <class Take>
void wait_for(const void* lock, Take take) {
  const events::Wait wait(events::WaitReason::sync, address_of(lock));
  take();
  wait.end(0);
}

template <class Attempt, class Take>
[[gnu::always_inline]] inline void take_lock(const Call& call, Attempt& attempt, Take& take,
                                             void* lock) {
  const auto wait = [&](void* busy) { wait_for(busy, [&] { take(busy); }); };
  take_library_lock(call, attempt, wait, lock, LockMode::exclusive);
}

// A critical section cannot be tried, so `is_held` only guesses whether entering it will wait.
template <class Enter>
[[gnu::always_inline]] inline void enter_section(const Call& call, void* lock, bool is_held,
                                                 Enter enter) {
  const auto attempt = [=](void* /*lock*/) { return !is_held && (enter(), true); };
  const auto take = [=](void* /*lock*/) { enter(); };
  take_lock(call, attempt, take, lock);
}

constinit std::atomic<int> threads_at_unnamed_section = 0;
constinit char atomics_clock;

}  // namespace

#define HEDDLE_REPLACE_LOCK(kind)                                           \
  HEDDLE_REPLACE(gomp, void, omp_init_##kind, void* lock) {                 \
    replace_library_lock(Call(), lock);                                     \
    real::omp_init_##kind(lock);                                            \
  }                                                                         \
  HEDDLE_REPLACE(gomp, void, omp_destroy_##kind, void* lock) {              \
    replace_library_lock(Call(), lock);                                     \
    real::omp_destroy_##kind(lock);                                         \
  }                                                                         \
  HEDDLE_REPLACE(gomp, int, omp_test_##kind, void* lock) {                  \
    const int depth = real::omp_test_##kind(lock);                          \
    after_library_lock(Call(), lock, LockMode::exclusive, depth != 0);      \
    return depth;                                                           \
  }                                                                         \
  HEDDLE_REPLACE(gomp, void, omp_set_##kind, void* lock) {                  \
    take_lock(Call(), real::omp_test_##kind, real::omp_set_##kind, lock);   \
  }                                                                         \
  HEDDLE_REPLACE(gomp, void, omp_unset_##kind, void* lock) {                \
    give_library_lock(Call(), lock, [=] { real::omp_unset_##kind(lock); }); \
  }                                                                         \
  static_assert(true)

HEDDLE_REPLACE_LOCK(lock);
HEDDLE_REPLACE_LOCK(nest_lock);

HEDDLE_REPLACE(gomp, void, GOMP_critical_start) {
  enter_section(Call(), &threads_at_unnamed_section, threads_at_unnamed_section++ != 0,
                [] { real::GOMP_critical_start(); });
}

HEDDLE_REPLACE(gomp, void, GOMP_critical_end) {
  give_library_lock(Call(), &threads_at_unnamed_section, [] { real::GOMP_critical_end(); });
  threads_at_unnamed_section--;
}

// On Linux, the word that stands for the name is the lock itself.
HEDDLE_REPLACE(gomp, void, GOMP_critical_name_start, int* lock) {
  enter_section(Call(), lock, std::atomic_ref(*lock) != 0,
                [=] { real::GOMP_critical_name_start(lock); });
}

HEDDLE_REPLACE(gomp, void, GOMP_critical_name_end, int* lock) {
  give_library_lock(Call(), lock, [=] { real::GOMP_critical_name_end(lock); });
}

// These surround the atomics and reductions that the processor cannot do in one step.
HEDDLE_REPLACE(gomp, void, GOMP_atomic_start) {
  real::GOMP_atomic_start();
  events::acquire(&atomics_clock);
}

HEDDLE_REPLACE(gomp, void, GOMP_atomic_end) {
  events::release(&atomics_clock);
  real::GOMP_atomic_end();
}

}  // namespace heddle::runtime
