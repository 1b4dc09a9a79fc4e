#include <glib.h>

#include "tests/programs/cases.h"

static GMutex mutex, other_mutex;

static void write_under(GMutex* lock) {
  g_mutex_lock(lock), write_shared_data(), g_mutex_unlock(lock);
}
static void write_under_mutex(void) { write_under(&mutex); }
static void write_under_other_mutex(void) { write_under(&other_mutex); }
CASE(exact_mutex) { run_in_turn(write_under_mutex, write_under_mutex); }
CASE(race_under_the_wrong_mutex) { run_in_turn(write_under_mutex, write_under_other_mutex); }
// CHECK: lock 'other_mutex', locked at {{.*}} in write_under
// CHECK: lock 'mutex', locked at

static void write_after_trying(void) {
  REQUIRE(g_mutex_trylock(&mutex));
  write_shared_data();
  g_mutex_unlock(&mutex);
}
CASE(exact_trylock) { run_in_turn(write_under_mutex, write_after_trying); }

static void nest(void) {
  g_mutex_lock(&other_mutex), write_under_mutex(), g_mutex_unlock(&other_mutex);
}
static void nest_inversely(void) {
  g_mutex_lock(&mutex), write_under_other_mutex(), g_mutex_unlock(&mutex);
}
CASE(mutexes_in_two_orders) { run_in_turn(nest, nest_inversely); }
// STATUS: 66
// CHECK: LOCK-ORDER INVERSION
// CHECK: g_mutex_lock

static GCond condition;
static void wait_and_write(void) {
  g_mutex_lock(&mutex);
  reach_step(1);
  while (shared_data == 0) g_cond_wait(&condition, &mutex);
  write_shared_data();
  g_mutex_unlock(&mutex);
}
static void write_and_signal(void) {
  await_step(1), write_under_mutex(), g_cond_signal(&condition);
}
CASE(exact_condition) { run_together(wait_and_write, write_and_signal); }

static GRWLock table_lock;
static void write_as_writer(void) {
  g_rw_lock_writer_lock(&table_lock), write_shared_data(), g_rw_lock_writer_unlock(&table_lock);
}
static void write_as_reader(void) {
  g_rw_lock_reader_lock(&table_lock), write_shared_data(), g_rw_lock_reader_unlock(&table_lock);
}
CASE(exact_read_write_lock) { run_in_turn(write_as_reader, write_as_writer); }
CASE(race_under_a_read_lock) { run_in_turn(write_as_reader, write_as_reader); }

// ---- Once.

static void* initialize(void* unused) { return write_shared_data(), unused; }
static void use_once(void) {
  static GOnce once = G_ONCE_INIT;
  g_once(&once, initialize, NULL);
  REQUIRE(shared_data == 1);
}
CASE(exact_once) { run_in_turn(use_once, use_once); }

static gsize is_ready;
static void initialize_and_leave(void) {
  if (g_once_init_enter(&is_ready)) write_shared_data(), g_once_init_leave(&is_ready, 1);
  REQUIRE(shared_data == 1);
}
static void leave_and_initialize(void) {
  if (g_once_init_enter(&is_ready)) g_once_init_leave(&is_ready, 1), write_shared_data();
  REQUIRE(shared_data == 1);
}
CASE(exact_once_section) { run_in_turn(initialize_and_leave, initialize_and_leave); }
CASE(race_after_a_once_section) { run_in_turn(leave_and_initialize, leave_and_initialize); }

// ---- Atomics and references.

static int flag;
static void write_and_set(void) { write_shared_data(), (g_atomic_int_set)(&flag, 1); }
static void set_and_write(void) { (g_atomic_int_set)(&flag, 1), write_shared_data(); }
static void get_and_write(void) { REQUIRE(g_atomic_int_get(&flag) == 1), write_shared_data(); }
CASE(exact_atomic_function) { run_in_turn(write_and_set, get_and_write); }
CASE(race_after_an_atomic_function) { run_in_turn(set_and_write, get_and_write); }

static gatomicrefcount references = 2;
static void drop(void) {
  if (g_atomic_ref_count_dec(&references)) write_shared_data();
}
static void write_and_drop(void) { write_shared_data(), drop(); }
static void drop_and_write(void) { drop(), write_shared_data(); }
CASE(exact_reference_count) { run_in_turn(write_and_drop, drop); }
CASE(race_after_dropping_a_reference) { run_in_turn(drop_and_write, drop); }

static int* box;
static void use_box(void) { REQUIRE(*box == 0), g_atomic_rc_box_release(box); }
CASE(exact_counted_box) {
  box = g_atomic_rc_box_acquire(g_atomic_rc_box_new0(int));
  run_in_turn(use_box, use_box);
}

static void churn_slices(void) {
  GSList* list = NULL;
  for (int count = 0; count < 10000; count++) list = g_slist_prepend(list, NULL), list->data = list;
  g_slist_free(list);
}
CASE(exact_slices_pass_between_threads) { run_in_turn(churn_slices, churn_slices); }

static void write_between_helpers(void) {
  g_free(g_strdup("a")), write_shared_data(), g_free(g_strdup("b"));
}
CASE(race_around_helpers) { run_in_turn(write_between_helpers, write_between_helpers); }

// ---- Queues and pools.

static GAsyncQueue* queue;
static int items[2];
static void write_and_push(void) { write_shared_data(), g_async_queue_push(queue, &items[0]); }
static void write_between_pushes(void) {
  g_async_queue_push(queue, &items[0]), write_shared_data(), g_async_queue_push(queue, &items[1]);
}
static void pop_and_write(void) { g_async_queue_pop(queue), write_shared_data(); }
CASE(exact_queue) { queue = g_async_queue_new(), run_in_turn(write_and_push, pop_and_write); }
CASE(race_that_only_a_later_item_would_order) {
  queue = g_async_queue_new();
  run_in_turn(write_between_pushes, pop_and_write);
}

static void increment(void* item, void* unused) { (void)unused, ++*(int*)item; }
CASE(exact_pool) {
  GThreadPool* pool = g_thread_pool_new(increment, NULL, 2, TRUE, NULL);
  for (int index = 0; index < 2; index++)
    items[index] = 1, g_thread_pool_push(pool, &items[index], NULL);
  g_thread_pool_free(pool, FALSE, TRUE);
  REQUIRE(items[0] == 2 && items[1] == 2);
}

// Each task has a thread of its own.
static void write_in_task(void* item, void* unused) {
  (void)unused;
  if (item == &items[0]) {
    await_step(1), write_shared_data(), reach_step(2);
  } else {
    reach_step(1), await_step(2), write_shared_data();
  }
}
CASE(race_between_tasks) {
  GThreadPool* pool = g_thread_pool_new(write_in_task, NULL, 2, TRUE, NULL);
  for (int index = 0; index < 2; index++) g_thread_pool_push(pool, &items[index], NULL);
  g_thread_pool_free(pool, FALSE, TRUE);
}

// ---- Main contexts.

static GMainLoop* loop;
static gboolean write_and_quit(void* unused) {
  (void)unused, write_shared_data(), g_main_loop_quit(loop);
  return G_SOURCE_REMOVE;
}
static void run_loop(void) { g_main_loop_run(loop); }
static void write_and_add(void) { write_shared_data(), g_idle_add(write_and_quit, NULL); }
static void add_and_write(void) { g_timeout_add(0, write_and_quit, NULL), write_shared_data(); }
CASE(exact_idle_callback) {
  loop = g_main_loop_new(NULL, FALSE), run_in_turn(write_and_add, run_loop);
}
CASE(race_after_adding_a_callback) {
  loop = g_main_loop_new(NULL, FALSE);
  run_in_turn(add_and_write, run_loop);
}
