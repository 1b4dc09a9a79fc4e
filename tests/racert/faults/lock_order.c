// Lock-order inversions. A case named fault_* has a twin named fine_*, which must report nothing.
#include <sanitizer/tsan_interface.h>
#include <threads.h>
#include <time.h>

#include "tests/programs/cases.h"

static pthread_mutex_t a = PTHREAD_MUTEX_INITIALIZER;
static pthread_mutex_t b = PTHREAD_MUTEX_INITIALIZER;
static pthread_mutex_t c = PTHREAD_MUTEX_INITIALIZER;
static pthread_mutex_t gate = PTHREAD_MUTEX_INITIALIZER;
static pthread_rwlock_t x = PTHREAD_RWLOCK_INITIALIZER;
static pthread_rwlock_t y = PTHREAD_RWLOCK_INITIALIZER;

static void nest(pthread_mutex_t* outer, pthread_mutex_t* inner) {
  pthread_mutex_lock(outer);
  pthread_mutex_lock(inner);
  pthread_mutex_unlock(inner);
  pthread_mutex_unlock(outer);
}

static void nest_under(pthread_mutex_t* guard, pthread_mutex_t* outer, pthread_mutex_t* inner) {
  pthread_mutex_lock(guard);
  nest(outer, inner);
  pthread_mutex_unlock(guard);
}

static void a_then_b(void) { nest(&a, &b); }
static void b_then_a(void) { nest(&b, &a); }

CASE(fault_two_locks) {
  for (int round = 0; round < 3; round++) run_in_turn(a_then_b, b_then_a);
}
// STATUS: 66
// CHECK: WARNING: LOCK-ORDER INVERSION
// CHECK: Mutex 'a' locked by thread 2:
// CHECK: b_then_a
// CHECK: While holding mutex 'b', locked by thread 2:
// CHECK: Mutex 'b' locked by thread 1:
// CHECK: a_then_b
// CHECK: While holding mutex 'a', locked by thread 1:
// CHECK: Found 1 lock-order inversion

CASE(fine_two_locks) { run_in_turn(a_then_b, a_then_b); }

CASE(fine_when_switched_off) { run_in_turn(a_then_b, b_then_a); }
// ENVIRONMENT: HEDDLE_RACE=detect_deadlocks=0

CASE(fine_when_suppressed) { run_in_turn(a_then_b, b_then_a); }
// ENVIRONMENT: HEDDLE_RACE=suppressions=%S/suppressions.txt

static void hold_b_and_want_a(void) {
  pthread_mutex_lock(&b);
  reach_step(1);
  pthread_mutex_lock(&a);
}

CASE(fault_reported_before_the_deadlock) {
  pthread_mutex_lock(&a);
  start_thread(hold_b_and_want_a);
  await_step(1);
  pthread_mutex_lock(&b);
}
// ENVIRONMENT: HEDDLE_RACE=halt_on_error=1
// STATUS: 66
// CHECK: WARNING: LOCK-ORDER INVERSION

// The links are added in a scrambled order.
static void link_ring(int size, int links) {
  pthread_mutex_t* ring = calloc(size, sizeof(pthread_mutex_t));
  for (int link = 0; link < links; link++) {
    const int index = (int)((link * 7919L) % size);
    nest(&ring[index], &ring[(index + 1) % size]);
  }
}

CASE(fault_ring_of_three) { link_ring(3, 3); }
// STATUS: 66
// CHECK-COUNT-3: While holding mutex

CASE(fault_long_ring) { link_ring(2000, 2000); }
// STATUS: 66
// CHECK: only the start is shown

CASE(fine_long_chain) { link_ring(2000, 1999); }

CASE(fine_try_and_timed_locks) {
  a_then_b();
  pthread_mutex_lock(&b);
  REQUIRE(pthread_mutex_trylock(&a) == 0);
  pthread_mutex_unlock(&a);
  REQUIRE(pthread_mutex_timedlock(&a, &(struct timespec){0}) == 0);
  pthread_mutex_unlock(&a);
  pthread_mutex_unlock(&b);
}

CASE(fault_while_holding_a_try_lock) {
  REQUIRE(pthread_mutex_trylock(&b) == 0);
  pthread_mutex_lock(&a);
  pthread_mutex_unlock(&a);
  pthread_mutex_unlock(&b);
  a_then_b();
}
// STATUS: 66

typedef int TakeLock(pthread_rwlock_t* lock);

static void nest_rw(TakeLock* first, pthread_rwlock_t* outer, TakeLock* second,
                    pthread_rwlock_t* inner) {
  first(outer);
  second(inner);
  pthread_rwlock_unlock(inner);
  pthread_rwlock_unlock(outer);
}

CASE(fine_one_lock_only_read) {
  nest_rw(pthread_rwlock_rdlock, &x, pthread_rwlock_rdlock, &y);
  nest_rw(pthread_rwlock_rdlock, &y, pthread_rwlock_rdlock, &x);
  nest_rw(pthread_rwlock_wrlock, &x, pthread_rwlock_rdlock, &y);
  nest_rw(pthread_rwlock_rdlock, &y, pthread_rwlock_wrlock, &x);
}

CASE(fault_each_lock_written) {
  nest_rw(pthread_rwlock_rdlock, &x, pthread_rwlock_rdlock, &y);
  nest_rw(pthread_rwlock_rdlock, &x, pthread_rwlock_wrlock, &y);
  nest_rw(pthread_rwlock_rdlock, &y, pthread_rwlock_wrlock, &x);
}
// STATUS: 66
// CHECK: While holding mutex 'y', locked (shared)

CASE(fine_under_a_gate) {
  nest_under(&gate, &a, &b);
  nest_under(&gate, &b, &a);
}

CASE(fine_ring_with_two_links_under_a_gate) {
  nest_under(&gate, &a, &b);
  nest(&b, &c);
  nest_under(&gate, &c, &a);
}

CASE(fault_once_without_the_gate) {
  nest_under(&gate, &a, &b);
  nest_under(&gate, &b, &a);
  a_then_b();
}
// STATUS: 66

CASE(fault_under_different_gates) {
  nest_under(&gate, &a, &b);
  nest_under(&c, &b, &a);
}
// STATUS: 66

CASE(fault_under_a_shared_gate) {
  pthread_rwlock_rdlock(&x);
  a_then_b();
  b_then_a();
}
// STATUS: 66

CASE(fault_through_a_gated_pair) {
  nest_under(&gate, &a, &b);
  nest_under(&gate, &b, &a);
  nest(&b, &c);
  nest(&c, &a);
}
// STATUS: 66
// CHECK-COUNT-3: While holding mutex

CASE(fine_new_lock_at_the_same_address) {
  a_then_b();
  pthread_mutex_destroy(&a);
  pthread_mutex_init(&a, NULL);
  b_then_a();
  b = (pthread_mutex_t)PTHREAD_MUTEX_INITIALIZER;
  a_then_b();
  nest_rw(pthread_rwlock_wrlock, &x, pthread_rwlock_wrlock, &y);
  x = (pthread_rwlock_t)PTHREAD_RWLOCK_INITIALIZER;
  nest_rw(pthread_rwlock_wrlock, &y, pthread_rwlock_wrlock, &x);
}

CASE(fault_again_in_a_new_life) {
  a_then_b();
  b = (pthread_mutex_t)PTHREAD_MUTEX_INITIALIZER;
  a_then_b();
  b_then_a();
}
// STATUS: 66

CASE(fine_recursive_lock) {
  a = (pthread_mutex_t)PTHREAD_RECURSIVE_MUTEX_INITIALIZER_NP;
  nest_under(&a, &b, &a);
}

CASE(fault_in_a_condition_wait) {
  pthread_cond_t condition = PTHREAD_COND_INITIALIZER;
  pthread_mutex_lock(&a);
  pthread_mutex_lock(&b);
  pthread_cond_timedwait(&condition, &a, &(struct timespec){0});
}
// STATUS: 66
// CHECK: pthread_cond_timedwait

CASE(fault_of_spin_c11_and_annotated_locks) {
  pthread_spinlock_t spin;
  mtx_t mutex;
  int own = 0;
  pthread_spin_init(&spin, 0);
  REQUIRE(mtx_init(&mutex, mtx_plain) == thrd_success);
  pthread_spin_lock(&spin);
  mtx_lock(&mutex);
  pthread_spin_unlock(&spin);
  __tsan_mutex_pre_lock(&own, 0);
  __tsan_mutex_post_lock(&own, 0, 0);
  mtx_unlock(&mutex);
  pthread_spin_lock(&spin);
}
// STATUS: 66
// CHECK-COUNT-3: While holding mutex

static void nest_pairs_in_order(int size, int pairs) {
  pthread_mutex_t* locks = calloc(size, sizeof(pthread_mutex_t));
  for (int pair = 0; pair < pairs; pair++) {
    const int first = (int)(random() % (size - 1));
    nest(&locks[first], &locks[first + 1 + (random() % (size - 1 - first))]);
  }
}

CASE(fine_dense_graph) { nest_pairs_in_order(300, 100000); }
// CHECK-NOT: heddle:

CASE(fault_after_the_graph_overflows) {
  nest_pairs_in_order(100000, 100000);
  a_then_b();
  b_then_a();
}
// STATUS: 66
// CHECK: lock-order inversions may be missed
// CHECK-NOT: may be missed
// CHECK: WARNING: LOCK-ORDER INVERSION
