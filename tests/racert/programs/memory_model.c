// Verdicts that depend on the engine's memory: old accesses, many tasks, single bytes and atomics.
#include <stdatomic.h>
#include <sys/mman.h>

#include "tests/programs/cases.h"

static atomic_int flag;

static void write_then_touch_a_lot(void) {
  write_shared_data();
  enum { count = 4000000 };
  volatile long* scratch = malloc(count * sizeof(long));
  for (unsigned i = 0; i < count; i++) scratch[i * 7 % count] = i;
  free((void*)scratch);
}

CASE(race_long_ago_keeps_its_stack) { run_in_turn(write_then_touch_a_lot, write_shared_data); }
// CHECK: Previous write
// CHECK: write_shared_data
// CHECK: write_then_touch_a_lot

// More releases than the engine allows between two sweeps.
static void lock_a_lot_then_write(void) {
  pthread_mutex_t own = PTHREAD_MUTEX_INITIALIZER;
  for (int i = 0; i < 5000000; i++) {
    pthread_mutex_lock(&own);
    pthread_mutex_unlock(&own);
  }
  write_shared_data();
}

CASE(race_across_a_sweep) { run_in_turn(write_shared_data, lock_a_lot_then_write); }

static void* read_in_crowd(void* crowd_size) {
  int value = shared_data;
  escape(&value);
  if (atomic_fetch_add_explicit(&flag, 1, memory_order_relaxed) + 1 == (long)crowd_size) {
    reach_step(1);
  }
  return NULL;
}

static void write_after_joining_crowd(long unjoined) {
  enum { size = 4200 };
  static pthread_t threads[size];
  pthread_attr_t small;
  pthread_attr_init(&small);
  pthread_attr_setstacksize(&small, 1 << 16);
  for (int i = 0; i < size; i++) {
    REQUIRE(pthread_create(&threads[i], &small, read_in_crowd, (void*)(long)size) == 0);
  }
  await_step(1);
  for (int i = 0; i < size; i++) {
    i == unjoined ? (void)pthread_detach(threads[i]) : join_thread(threads[i]);
  }
  write_shared_data();
}

CASE(race_with_one_reader_of_thousands) { write_after_joining_crowd(4099); }
// CHECK: Previous read at {{.*}} by thread 4100

CASE(norace_after_thousands_of_readers) { write_after_joining_crowd(-1); }

static _Alignas(8) volatile char bytes[8];

static void write_two_bytes(void) {
  bytes[1] = 1;
  bytes[6] = 1;
}
static void read_byte_six(void) { REQUIRE(bytes[6] == 1); }
static void write_byte_five(void) { bytes[5] = 1; }

CASE(race_names_the_line_of_its_own_byte) { run_in_turn(write_two_bytes, read_byte_six); }
// CHECK: Previous write
// CHECK: bytes[6] = 1

CASE(norace_between_neighbouring_bytes) { run_in_turn(write_two_bytes, write_byte_five); }

static void publish(void) {
  write_shared_data();
  atomic_store_explicit(&flag, 1, memory_order_release);
}

static void publish_by_fence(void) {
  write_shared_data();
  atomic_thread_fence(memory_order_release);
  atomic_store_explicit(&flag, 1, memory_order_relaxed);
}

static void write_after_fence(void) {
  atomic_thread_fence(memory_order_release);
  write_shared_data();
  atomic_store_explicit(&flag, 1, memory_order_relaxed);
}

static void consume_by_fence(void) {
  REQUIRE(atomic_load_explicit(&flag, memory_order_relaxed) != 0);
  atomic_thread_fence(memory_order_acquire);
  write_shared_data();
}

static void fence_before_load(void) {
  atomic_thread_fence(memory_order_acquire);
  while (atomic_load_explicit(&flag, memory_order_relaxed) == 0) sched_yield();
  write_shared_data();
}

CASE(norace_through_fences) { run_in_turn(publish_by_fence, consume_by_fence); }
CASE(race_when_the_release_fence_is_early) { run_in_turn(write_after_fence, consume_by_fence); }
CASE(race_when_the_acquire_fence_is_early) { run_together(publish_by_fence, fence_before_load); }

static void add_relaxed(void) { atomic_fetch_add_explicit(&flag, 1, memory_order_relaxed); }
static void store_relaxed(void) { atomic_store_explicit(&flag, 2, memory_order_relaxed); }

static void acquire_after(void (*middle)(void)) {
  const pthread_t publisher = start_thread(publish);
  while (atomic_load_explicit(&flag, memory_order_relaxed) == 0) sched_yield();
  join_thread(start_thread(middle));
  REQUIRE(atomic_load_explicit(&flag, memory_order_acquire) == 2);
  write_shared_data();
  join_thread(publisher);
}

CASE(norace_along_a_release_sequence) { acquire_after(add_relaxed); }
CASE(race_after_a_store_ends_the_sequence) { acquire_after(store_relaxed); }

static void read_flag_plainly(void) { REQUIRE(*(volatile int*)&flag == 1); }

CASE(race_of_atomic_with_plain) { run_in_turn(add_relaxed, read_flag_plainly); }
// CHECK: Previous atomic write

CASE(norace_with_all_memory_locked) {
  REQUIRE(mlockall(MCL_CURRENT | MCL_FUTURE) == 0);
  join_thread(start_thread(write_shared_data));
}

static int resumed;

static void release_and_resume(void) {
  write_shared_data();
  __atomic_store_n(&resumed, 1, __ATOMIC_RELEASE);
  reach_step(1);
  await_step(2);
  __atomic_store_n(&resumed, 3, __ATOMIC_RELAXED);
  reach_step(3);
}

static void update_in_between(void) {
  await_step(1);
  __atomic_fetch_add(&resumed, 1, __ATOMIC_RELEASE);
  reach_step(2);
}

CASE(norace_release_sequence_resumed_after_an_update) {
  const pthread_t first = start_thread(release_and_resume);
  const pthread_t second = start_thread(update_in_between);
  await_step(3);
  REQUIRE(__atomic_load_n(&resumed, __ATOMIC_ACQUIRE) == 3);
  write_shared_data();
  join_thread(first);
  join_thread(second);
}
