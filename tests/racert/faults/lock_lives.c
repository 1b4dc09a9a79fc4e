// The beginning and end of a lock, its error paths, and annotations that do not add up.
#include <errno.h>
#include <sanitizer/tsan_interface.h>
#include <signal.h>
#include <time.h>

#include "tests/programs/cases.h"

void AnnotateIgnoreWritesBegin(const char* file, int line);
void AnnotateIgnoreWritesEnd(const char* file, int line);
void AnnotateIgnoreSyncBegin(const char* file, int line);
void AnnotateIgnoreSyncEnd(const char* file, int line);

static pthread_mutex_t mutex;

static void write_under_lock(void) {
  pthread_mutex_lock(&mutex);
  write_shared_data();
  pthread_mutex_unlock(&mutex);
}

static void initialize_and_use(void) {
  pthread_mutex_init(&mutex, NULL);
  write_under_lock();
}

CASE(race_between_initialization_and_use) { run_in_turn(initialize_and_use, write_under_lock); }
// CHECK: pthread_mutex_lock()
// CHECK: pthread_mutex_init()

CASE(norace_initialized_before_the_threads) {
  initialize_and_use();
  run_in_turn(write_under_lock, write_under_lock);
}

CASE(lock_of_a_destroyed_mutex) {
  pthread_mutex_init(&mutex, NULL);
  pthread_mutex_destroy(&mutex);
  REQUIRE(pthread_mutex_lock(&mutex) == EINVAL);
}
// STATUS: 66
// CHECK: Use of a mutex that has been destroyed or was never initialized.

static void lock_and_end(void) { pthread_mutex_lock(&mutex); }

CASE(robust_mutex_that_is_not_recoverable_stays_so) {
  pthread_mutexattr_t robust;
  pthread_mutexattr_init(&robust);
  pthread_mutexattr_setrobust(&robust, PTHREAD_MUTEX_ROBUST);
  pthread_mutex_init(&mutex, &robust);
  join_thread(start_thread(lock_and_end));
  REQUIRE(pthread_mutex_lock(&mutex) == EOWNERDEAD);
  pthread_mutex_unlock(&mutex);
  for (int time = 0; time < 3; time++) REQUIRE(pthread_mutex_lock(&mutex) == ENOTRECOVERABLE);
}

CASE(bad_deadline_is_refused_by_a_free_lock) {
  static pthread_rwlock_t lock = PTHREAD_RWLOCK_INITIALIZER;
  const struct timespec deadline = {.tv_nsec = -1};
  REQUIRE(pthread_rwlock_timedwrlock(&lock, &deadline) == EINVAL);
}
// ENVIRONMENT: HEDDLE_PROFILE=block_rate=1

static void lock_in_both_orders(pthread_mutex_t* pair) {
  for (int index = 0; index < 2; index++) pthread_mutex_init(&pair[index], NULL);
  for (int first = 0; first < 2; first++) {
    pthread_mutex_lock(&pair[first]);
    pthread_mutex_lock(&pair[1 - first]);
    for (int index = 0; index < 2; index++) pthread_mutex_unlock(&pair[index]);
  }
  for (int index = 0; index < 2; index++) pthread_mutex_destroy(&pair[index]);
}

CASE(second_inversion_at_the_same_addresses) {
  pthread_mutex_t pair[2];
  lock_in_both_orders(pair);
  lock_in_both_orders(pair);
}
// STATUS: 66
// CHECK: Found 2 lock-order inversion(s)

// ---- Annotated locks

static int annotated;

static void take(void) {
  __tsan_mutex_pre_lock(&annotated, 0);
  __tsan_mutex_post_lock(&annotated, 0, 0);
}

static void take_and_drop(void) {
  take();
  __tsan_mutex_pre_unlock(&annotated, 0);
  __tsan_mutex_post_unlock(&annotated, 0);
}

CASE(annotated_lock_taken_twice) {
  __tsan_mutex_create(&annotated, 0);
  take();
  take();
}
// STATUS: 66
// CHECK: Mutex 'annotated' locked again

CASE(reentrant_lock_may_be_taken_twice) {
  __tsan_mutex_create(&annotated, __tsan_mutex_write_reentrant);
  take();
  take_and_drop();
}

CASE(annotated_lock_destroyed_while_held) {
  __tsan_mutex_create(&annotated, 0);
  take();
  __tsan_mutex_destroy(&annotated, 0);
}
// STATUS: 66
// CHECK: Destruction of a mutex that is locked.

static void destroy_unless_static(void) {
  __tsan_mutex_destroy(&annotated, __tsan_mutex_not_static);
}

CASE(norace_constant_lock_outlives_its_destructor) {
  run_in_turn(take_and_drop, destroy_unless_static);
}

CASE(race_created_lock_does_not) {
  __tsan_mutex_create(&annotated, __tsan_mutex_not_static);
  run_in_turn(take_and_drop, destroy_unless_static);
}

// ---- Ignoring

static void begin_ignoring(void) { AnnotateIgnoreWritesBegin(__FILE__, __LINE__); }

CASE(thread_that_ends_while_ignoring) { join_thread(start_thread(begin_ignoring)); }
// STATUS: 66
// CHECK: WARNING: UNBALANCED IGNORE
// CHECK: > begin_ignoring

CASE(ignoring_that_never_began) { AnnotateIgnoreWritesEnd(__FILE__, __LINE__); }
// STATUS: 66
// CHECK: Ignoring ends without having begun.

void __tsan_ignore_thread_begin(void);
void __tsan_ignore_thread_end(void);

static void lock_while_ignoring(void) {
  __tsan_ignore_thread_begin();
  pthread_mutex_lock(&mutex);
  __tsan_ignore_thread_end();
  write_shared_data();
  pthread_mutex_unlock(&mutex);
}

CASE(norace_lock_taken_while_accesses_are_ignored) {
  run_in_turn(write_under_lock, lock_while_ignoring);
}

static int is_ready;
static void write_and_release(void) {
  write_shared_data();
  __atomic_store_n(&is_ready, 1, __ATOMIC_RELEASE);
}
static void acquire_and_write(int signal) {
  if (signal == SIGUSR1 && __atomic_load_n(&is_ready, __ATOMIC_ACQUIRE)) write_shared_data();
}
static void raise_while_ignoring(void) {
  signal(SIGUSR1, acquire_and_write);
  AnnotateIgnoreSyncBegin(__FILE__, __LINE__);
  raise(SIGUSR1);
  AnnotateIgnoreSyncEnd(__FILE__, __LINE__);
}

CASE(norace_handler_does_not_inherit_ignoring) {
  run_in_turn(write_and_release, raise_while_ignoring);
}
