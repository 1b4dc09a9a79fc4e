// Threads, and every kind of lock.
#include <errno.h>
#include <limits.h>
#include <semaphore.h>
#include <stdint.h>
#include <threads.h>
#include <time.h>
#include <ucontext.h>
#include <unistd.h>

#include "tests/programs/cases.h"

static const struct timespec far_future = {.tv_sec = INT_MAX};

static void write_then_step(void) {
  write_shared_data();
  reach_step(1);
}

CASE(race_with_detached_thread) {
  REQUIRE(pthread_detach(start_thread(write_then_step)) == 0);
  await_step(1);
  write_shared_data();
}

CASE(norace_every_join) {
  pthread_t thread = start_thread(write_shared_data);
  while (pthread_tryjoin_np(thread, NULL) != 0) sched_yield();
  REQUIRE(pthread_timedjoin_np(start_thread(write_shared_data), NULL, &far_future) == 0);
  thread = start_thread(write_shared_data);
  REQUIRE(pthread_clockjoin_np(thread, NULL, CLOCK_MONOTONIC, &far_future) == 0);
  write_shared_data();
}

static pthread_t main_thread;
static void outlive_main(void) {
  join_thread(main_thread);
  write_shared_data();
}
CASE(norace_joining_main) {
  main_thread = pthread_self();
  start_thread(outlive_main);
  write_shared_data();
  pthread_exit(NULL);
}

static pthread_key_t key;
static void destroy_in_every_round(void* value) {
  write_shared_data();
  pthread_setspecific(key, value);
}
static void set_key(void) { pthread_setspecific(key, &key); }
CASE(norace_late_key_destructor) {
  pthread_key_create(&key, destroy_in_every_round);
  join_thread(start_thread(set_key));
  REQUIRE(shared_data == PTHREAD_DESTRUCTOR_ITERATIONS);
}

static _Thread_local int thread_local_data;
static void* use_stack_and_storage(void* step) {
  int local = thread_local_data++;
  escape(&local);
  reach_step((int)(intptr_t)step);
  return NULL;
}
CASE(norace_reused_stacks) {
  for (intptr_t step = 1; step <= 100; step++) {
    pthread_t thread;
    REQUIRE(pthread_create(&thread, NULL, use_stack_and_storage, (void*)step) == 0);
    pthread_detach(thread);
    await_step((int)step);
  }
}

static void step_then_write(void) {
  await_step(1);
  write_shared_data();
}
CASE(race_on_smallest_stack) {
  pthread_attr_t attributes;
  pthread_attr_init(&attributes);
  REQUIRE(pthread_attr_setstacksize(&attributes, PTHREAD_STACK_MIN) == 0);
  pthread_t thread;
  REQUIRE(pthread_create(&thread, &attributes, call_in_thread, (void*)step_then_write) == 0);
  pthread_setname_np(thread, "tiny");
  write_then_step();
  join_thread(thread);
}
// CHECK: tiny

static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
static void write_after_timed_lock(void) {
  REQUIRE(pthread_mutex_timedlock(&mutex, &far_future) == 0);
  write_shared_data();
  pthread_mutex_unlock(&mutex);
}
static void write_after_try_lock(void) {
  REQUIRE(pthread_mutex_trylock(&mutex) == 0);
  write_shared_data();
  pthread_mutex_unlock(&mutex);
}
CASE(norace_try_lock) { run_in_turn(write_after_timed_lock, write_after_try_lock); }

static void write_and_keep_lock(void) {
  write_after_timed_lock();
  pthread_mutex_lock(&mutex);
}
static void write_after_failed_try_lock(void) {
  REQUIRE(pthread_mutex_trylock(&mutex) == EBUSY);
  write_shared_data();
}
CASE(race_failed_try_lock) { run_in_turn(write_and_keep_lock, write_after_failed_try_lock); }

static void destroy_mutex(void) { pthread_mutex_destroy(&mutex); }
CASE(race_destroying_mutex) { run_in_turn(write_after_try_lock, destroy_mutex); }
// CHECK: pthread_mutex_destroy

static void die_holding_lock(void) {
  pthread_mutex_lock(&mutex);
  write_shared_data();
}
static void recover_lock(void) {
  REQUIRE(pthread_mutex_lock(&mutex) == EOWNERDEAD);
  write_shared_data();
}
CASE(norace_robust_mutex) {
  pthread_mutexattr_t attributes;
  pthread_mutexattr_init(&attributes);
  pthread_mutexattr_setrobust(&attributes, PTHREAD_MUTEX_ROBUST);
  pthread_mutex_init(&mutex, &attributes);
  run_in_turn(die_holding_lock, recover_lock);
}

static pthread_rwlock_t rwlock = PTHREAD_RWLOCK_INITIALIZER;
static void write_as_reader(void) {
  REQUIRE(pthread_rwlock_clockrdlock(&rwlock, CLOCK_MONOTONIC, &far_future) == 0);
  write_shared_data();
  pthread_rwlock_unlock(&rwlock);
}
static void write_as_writer(void) {
  REQUIRE(pthread_rwlock_trywrlock(&rwlock) == 0);
  write_shared_data();
  pthread_rwlock_unlock(&rwlock);
}
CASE(race_two_readers) { run_in_turn(write_as_reader, write_as_reader); }
CASE(norace_reader_and_writer) { run_in_turn(write_as_reader, write_as_writer); }

static pthread_cond_t condition = PTHREAD_COND_INITIALIZER;
static void write_and_unlock(void* lock) {
  write_shared_data();
  pthread_mutex_unlock(lock);
}
static void wait_until_cancelled(void) {
  pthread_mutex_lock(&mutex);
  pthread_cleanup_push(write_and_unlock, &mutex);
  reach_step(1);
  for (;;) pthread_cond_wait(&condition, &mutex);
  pthread_cleanup_pop(0);
}
CASE(norace_cancelled_wait) {
  const pthread_t thread = start_thread(wait_until_cancelled);
  await_step(1);
  write_after_timed_lock();
  pthread_cancel(thread);
  join_thread(thread);
  REQUIRE(shared_data == 2);
}

static pthread_barrier_t barrier;
static void write_between_rounds(int own_turn) {
  for (int round = 0; round < 200; round++) {
    if (round % 2 == own_turn) write_shared_data();
    pthread_barrier_wait(&barrier);
  }
}
static void write_in_even_rounds(void) { write_between_rounds(0); }
static void write_in_odd_rounds(void) { write_between_rounds(1); }
CASE(norace_barrier_rounds) {
  pthread_barrier_init(&barrier, NULL, 2);
  run_together(write_in_even_rounds, write_in_odd_rounds);
  REQUIRE(pthread_barrier_destroy(&barrier) == 0 && shared_data == 200);
}

static void write_within_round(void) {
  pthread_barrier_wait(&barrier);
  write_shared_data();
  pthread_barrier_wait(&barrier);
}
CASE(race_within_barrier_round) {
  pthread_barrier_init(&barrier, NULL, 2);
  run_together(write_within_round, write_within_round);
}

static sem_t semaphore;
static void write_and_post(void) {
  write_shared_data();
  sem_post(&semaphore);
}
static void wait_and_write(void) {
  REQUIRE(sem_timedwait(&semaphore, &far_future) == 0);
  write_shared_data();
}
CASE(norace_semaphore) {
  sem_init(&semaphore, 0, 0);
  run_together(write_and_post, wait_and_write);
}
CASE(race_two_posts) {
  sem_init(&semaphore, 0, 0);
  run_in_turn(write_and_post, write_and_post);
}

static pthread_once_t once = PTHREAD_ONCE_INIT;
static void read_after_once(void) {
  pthread_once(&once, write_shared_data);
  REQUIRE(shared_data == 1);
}
static void write_after_once(void) {
  pthread_once(&once, write_shared_data);
  write_shared_data();
}
CASE(norace_once) { run_in_turn(read_after_once, read_after_once); }
CASE(race_after_once) { run_in_turn(write_after_once, write_after_once); }

static mtx_t c11_mutex;
static cnd_t c11_condition;
static int signal_in_c11(void* unused) {
  escape(unused);
  mtx_lock(&c11_mutex);
  write_shared_data();
  cnd_signal(&c11_condition);
  mtx_unlock(&c11_mutex);
  return -7;
}
CASE(norace_c11_threads) {
  mtx_init(&c11_mutex, mtx_plain);
  cnd_init(&c11_condition);
  mtx_lock(&c11_mutex);
  thrd_t thread;
  REQUIRE(thrd_create(&thread, signal_in_c11, NULL) == thrd_success);
  while (shared_data == 0) REQUIRE(cnd_wait(&c11_condition, &c11_mutex) == thrd_success);
  mtx_unlock(&c11_mutex);
  int result = 0;
  REQUIRE(thrd_join(thread, &result) == thrd_success && result == -7);
  mtx_destroy(&c11_mutex);
}

static ucontext_t scheduler;
static ucontext_t coroutine;
static void count_in_coroutine(int first, int second) {
  shared_data += first;
  swapcontext(&coroutine, &scheduler);
  shared_data += second;
}
static void resume_coroutine(void) { swapcontext(&scheduler, &coroutine); }
static void make_coroutine(void) {
  static char stack[1 << 18];
  getcontext(&coroutine);
  coroutine.uc_stack = (stack_t){.ss_sp = stack, .ss_size = sizeof stack};
  coroutine.uc_link = &scheduler;
  makecontext(&coroutine, (void (*)(void))count_in_coroutine, 2, 3, 4);
}
CASE(norace_migrating_context) {
  make_coroutine();
  join_thread(start_thread(resume_coroutine));
  join_thread(start_thread(resume_coroutine));
  REQUIRE(shared_data == 7);
}
CASE(race_in_context) {
  make_coroutine();
  run_in_turn(write_shared_data, resume_coroutine);
}
// CHECK: count_in_coroutine
