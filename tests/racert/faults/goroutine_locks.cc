// Faults of Heddle's own locks, and of std::mutex. A case named fine_* must report nothing.
#include <heddle/mutex.h>
#include <heddle/wait_group.h>

#include <mutex>
#include <new>

#include "tests/programs/cases.h"

static heddle::Mutex first;
static heddle::RWMutex second;

template <class Outer, class Inner>
static void nest(Outer& outer, Inner& inner) {
  const std::lock_guard hold_outer(outer);
  const std::lock_guard hold_inner(inner);
}

template <class Function>
static void in_goroutine(Function function) {
  heddle::WaitGroup group;
  group.go(function);
  group.wait();
}

CASE(fault_inversion) {
  in_goroutine([] { nest(first, second); });
  in_goroutine([] { nest(second, first); });
}
// STATUS: 66
// CHECK: WARNING: LOCK-ORDER INVERSION
// CHECK: Mutex 'first' locked by goroutine
// CHECK: While holding mutex 'second', locked by goroutine

CASE(fault_inversion_with_a_standard_mutex) {
  std::mutex standard;
  nest(first, standard);
  nest(standard, first);
}
// STATUS: 66

CASE(fine_scoped_lock) {
  in_goroutine([] { const std::scoped_lock hold(first, second); });
  in_goroutine([] { const std::scoped_lock hold(second, first); });
}

template <class Lock>
static void invert_in_a_new_life() {
  Lock lock;
  std::mutex other;
  nest(lock, other);
  new (&lock) Lock;
  nest(other, lock);
}

CASE(fine_new_locks_at_old_addresses) {
  invert_in_a_new_life<std::mutex>();
  invert_in_a_new_life<heddle::Mutex>();
  invert_in_a_new_life<heddle::RWMutex>();
}

CASE(fine_unlock_by_another_goroutine) {
  first.lock();
  in_goroutine([] { first.unlock(); });
  second.lock();
  second.unlock();
  in_goroutine([] { nest(second, first); });
  first.lock();
  first.unlock();
}

CASE(fault_unlock_of_unlocked) { first.unlock(); }
// STATUS: 2
// CHECK: WARNING: MUTEX MISUSE
// CHECK: Mutex 'first' unlocked by main thread:

CASE(fault_shared_unlock_of_exclusive) {
  second.lock();
  second.unlock_shared();
}
// STATUS: 2
// CHECK: Shared unlock of a mutex that is locked exclusively.

CASE(fault_exclusive_unlock_of_shared) {
  second.lock_shared();
  second.unlock();
}
// STATUS: 2
// CHECK: Exclusive unlock of a mutex that is locked for sharing.
