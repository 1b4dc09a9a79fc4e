// Misuse of locks. A case named fault_* reports it, and one named fine_* must report nothing.
#include <errno.h>
#include <sanitizer/tsan_interface.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

#include "tests/programs/cases.h"

static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
static pthread_rwlock_t rwlock = PTHREAD_RWLOCK_INITIALIZER;

static void lock_mutex(void) { pthread_mutex_lock(&mutex); }
static void unlock_mutex(void) { pthread_mutex_unlock(&mutex); }

CASE(fault_unlock_twice) {
  lock_mutex();
  unlock_mutex();
  unlock_mutex();
}
// STATUS: 66
// CHECK: WARNING: MUTEX MISUSE
// CHECK: Unlock of a mutex that is not locked.
// CHECK: Mutex 'mutex' unlocked by main thread:
// CHECK: fault_unlock_twice

CASE(fine_when_switched_off) { unlock_mutex(); }
// ENVIRONMENT: HEDDLE_RACE=report_mutex_bugs=0

CASE(fine_when_suppressed) { unlock_mutex(); }
// ENVIRONMENT: HEDDLE_RACE=suppressions=%S/suppressions.txt

CASE(fault_unlock_in_another_thread) {
  lock_mutex();
  join_thread(start_thread(unlock_mutex));
  lock_mutex();
  unlock_mutex();
}
// STATUS: 66
// CHECK: Unlock of a mutex that another thread holds.
// CHECK: Found 1 mutex misuse

CASE(fine_very_many_locks_held) {
  enum { count = 200 };
  static pthread_mutex_t mutexes[count];
  static pthread_rwlock_t rwlocks[count];
  for (int i = 0; i < count; i++) {
    pthread_mutex_lock(&mutexes[i]);
    pthread_rwlock_rdlock(&rwlocks[i]);
  }
  for (int i = 0; i < count; i++) {
    pthread_mutex_unlock(&mutexes[i]);
    pthread_rwlock_unlock(&rwlocks[i]);
  }
}

CASE(fault_wait_without_the_mutex) {
  pthread_cond_t condition = PTHREAD_COND_INITIALIZER;
  pthread_cond_timedwait(&condition, &mutex, &(struct timespec){0});
}
// STATUS: 66
// CHECK: Unlock of a mutex that is not locked.

CASE(fault_double_lock) {
  lock_mutex();
  lock_mutex();
}
// ENVIRONMENT: HEDDLE_RACE=halt_on_error=1
// STATUS: 66
// CHECK: Second lock of a mutex that is not recursive.
// CHECK: Mutex 'mutex' locked again by main thread:
// CHECK: Mutex 'mutex' locked before by main thread:

CASE(fine_second_locks_that_return) {
  lock_mutex();
  REQUIRE(pthread_mutex_trylock(&mutex) == EBUSY);
  REQUIRE(pthread_mutex_timedlock(&mutex, &(struct timespec){0}) == ETIMEDOUT);
  pthread_mutex_t checked = PTHREAD_ERRORCHECK_MUTEX_INITIALIZER_NP;
  pthread_mutex_lock(&checked);
  REQUIRE(pthread_mutex_lock(&checked) == EDEADLK);
  pthread_rwlock_rdlock(&rwlock);
  pthread_rwlock_rdlock(&rwlock);
}

CASE(fault_upgrade_of_a_read_lock) {
  pthread_rwlock_rdlock(&rwlock);
  pthread_rwlock_wrlock(&rwlock);
}
// ENVIRONMENT: HEDDLE_RACE=halt_on_error=1
// STATUS: 66
// CHECK: Second lock

static void unlock_rwlock(void) { pthread_rwlock_unlock(&rwlock); }

CASE(fault_unlock_of_anothers_read_lock) {
  pthread_rwlock_rdlock(&rwlock);
  join_thread(start_thread(unlock_rwlock));
}
// STATUS: 66
// CHECK: another thread holds

CASE(fault_destroy_while_locked) {
  lock_mutex();
  pthread_mutex_destroy(&mutex);
  pthread_rwlock_rdlock(&rwlock);
  pthread_rwlock_destroy(&rwlock);
}
// STATUS: 66
// CHECK: Destruction of a mutex that is locked.
// CHECK: Mutex 'mutex' locked before
// CHECK: Mutex 'rwlock' destroyed

CASE(fine_destroy_after_unlocking) {
  lock_mutex();
  unlock_mutex();
  pthread_mutex_destroy(&mutex);
  pthread_rwlock_wrlock(&rwlock);
  unlock_rwlock();
  pthread_rwlock_destroy(&rwlock);
}

CASE(fine_clearing_up_after_fork) {
  join_thread(start_thread(lock_mutex));
  pthread_rwlock_rdlock(&rwlock);
  if (fork() == 0) {
    unlock_rwlock();
    pthread_mutex_destroy(&mutex);
    unlock_mutex();
    exit(0);
  }
  int status = -1;
  REQUIRE(wait(&status) > 0 && status == 0);
}

static void use_annotated_lock(unsigned lock_flags, unsigned unlock_flags) {
  static int lock;
  __tsan_mutex_pre_lock(&lock, lock_flags);
  __tsan_mutex_post_lock(&lock, lock_flags, 0);
  __tsan_mutex_pre_unlock(&lock, unlock_flags);
  __tsan_mutex_post_unlock(&lock, unlock_flags);
}

CASE(fault_unlock_in_the_other_mode) {
  use_annotated_lock(__tsan_mutex_read_lock, 0);
  use_annotated_lock(0, __tsan_mutex_read_lock);
}
// STATUS: 66
// CHECK: Exclusive unlock of a mutex that is locked for sharing.
// CHECK: Shared unlock of a mutex that is locked exclusively.

CASE(fine_unlock_in_the_same_mode) {
  use_annotated_lock(__tsan_mutex_read_lock, __tsan_mutex_read_lock);
  use_annotated_lock(0, 0);
}
