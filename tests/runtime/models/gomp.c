// GCC compiles this, with its own instrumentation, since Clang cannot call GCC's OpenMP runtime.
#include <omp.h>

#include "tests/programs/cases.h"

static int cells[1000];

// Creating a thread orders it too, so each case begins with the threads already there.
static void start_team(void) {
  omp_set_num_threads(2);
#pragma omp parallel
  escape(NULL);
}

// The threads run `step` one after the other, with no edge between them.
static void in_turn(void (*step)(void)) {
  await_step(omp_get_thread_num());
  step();
  reach_step(omp_get_thread_num() + 1);
}

CASE(exact_loops) {
  start_team();
  long sum = 0;
  cells[999] = 1;
#pragma omp parallel
  {
#pragma omp for
    for (int i = 0; i < 1000; i++) cells[i] = i;
#pragma omp for schedule(dynamic, 100) reduction(+ : sum)
    for (int i = 0; i < 1000; i++) sum += cells[999 - i];
#pragma omp for
    for (int i = 0; i < 1000; i++) cells[999 - i] = 0;
  }
#pragma omp parallel for schedule(guided)
  for (int i = 0; i < 1000; i++) cells[i]++;
  REQUIRE(sum == 499500 && cells[0] + cells[999] == 2);
}
CASE(race_after_nowait) {
  start_team();
#pragma omp parallel
  {
#pragma omp for nowait
    for (int i = 0; i < 1000; i++) cells[i] = i;
#pragma omp for
    for (int i = 0; i < 1000; i++) cells[999 - i]++;
  }
}

CASE(race_between_barriers) {
  start_team();
#pragma omp parallel
  {
#pragma omp barrier
    in_turn(write_shared_data);
#pragma omp barrier
  }
}

static void write_in_critical_sections(void) {
#pragma omp critical
  write_shared_data();
#pragma omp critical(other)
  cells[0]++;
}

static void write_in_own_section(void) {
  if (omp_get_thread_num() == 0) {  // NOLINT(bugprone-branch-clone): the pragmas differ.
#pragma omp critical
    write_shared_data();
  } else {
#pragma omp critical(other)
    write_shared_data();
  }
}

CASE(exact_critical_sections) {
#pragma omp parallel num_threads(2)
  in_turn(write_in_critical_sections);
}
CASE(race_in_different_critical_sections) {
#pragma omp parallel num_threads(2)
  in_turn(write_in_own_section);
}
// CHECK: locked at

static omp_lock_t lock;
static omp_nest_lock_t nested_lock;

static void write_under_both(void) {
  omp_set_lock(&lock);
  write_shared_data();
  omp_unset_lock(&lock);
  omp_set_nest_lock(&nested_lock);
  REQUIRE(omp_test_nest_lock(&nested_lock) == 2);
  omp_unset_nest_lock(&nested_lock);
  cells[0]++;
  omp_unset_nest_lock(&nested_lock);
}

CASE(exact_locks) {
  omp_init_lock(&lock), omp_init_nest_lock(&nested_lock);
#pragma omp parallel num_threads(2)
  in_turn(write_under_both);
  omp_destroy_lock(&lock), omp_destroy_nest_lock(&nested_lock);
}

CASE(exact_wide_atomics) {
  static long double sum;
#pragma omp parallel num_threads(2)
#pragma omp atomic
  sum += 1;
  REQUIRE(sum == 2);
}

CASE(exact_copyprivate) {
#pragma omp parallel num_threads(2)
  for (int round = 0; round < 3; round++) {
    int own[2] = {0, 0};
    escape(own);
#pragma omp single copyprivate(own)
    own[1] = round, write_shared_data();
    REQUIRE(own[1] == round);
  }
}

CASE(exact_ordered_loops) {
#pragma omp parallel num_threads(2)
  {
#pragma omp for ordered schedule(static, 1)
    for (int i = 0; i < 10; i++) {
#pragma omp ordered
      write_shared_data();
    }
#pragma omp for ordered(1) schedule(static, 1)
    for (int i = 1; i < 10; i++) {
#pragma omp ordered depend(sink : i - 1)
      cells[i] = cells[i - 1] + 1;
#pragma omp ordered depend(source)
    }
  }
  REQUIRE(cells[9] == 9);
}

// The creator stays busy until the task has run, so the other thread runs it.
static void write_in_task(int step) {
#pragma omp task
  write_shared_data(), reach_step(step);
  await_step(step);
}

CASE(exact_taskwait_and_taskgroup) {
#pragma omp parallel num_threads(2)
#pragma omp single
  {
    write_shared_data();
    write_in_task(1);
#pragma omp taskwait
    write_shared_data();
#pragma omp taskgroup
    {
#pragma omp task if (0)
      write_in_task(2);
    }
    write_shared_data();
    write_in_task(3);
  }
  REQUIRE(shared_data == 6);
}
CASE(race_with_a_grandchild) {
#pragma omp parallel num_threads(2)
#pragma omp single
  {
#pragma omp task if (0)
    write_in_task(1);
#pragma omp taskwait
    write_shared_data();
  }
}

CASE(exact_dependences) {
#pragma omp parallel num_threads(2)
#pragma omp single
  {
#pragma omp task depend(in : shared_data)
    write_shared_data(), reach_step(1);
    await_step(1);
#pragma omp task depend(out : shared_data) if (0)
    write_shared_data();
#pragma omp task depend(mutexinoutset : shared_data)
    write_shared_data(), reach_step(2);
    await_step(2);
#pragma omp taskwait depend(in : shared_data)
    write_shared_data();
  }
}
CASE(race_between_tasks_that_only_declare_reads) {
#pragma omp parallel num_threads(2)
#pragma omp single
  {
#pragma omp task depend(in : shared_data)
    write_shared_data(), reach_step(1);
    await_step(1);
#pragma omp task depend(in : shared_data) if (0)
    write_shared_data();
  }
}

// An array of variable length is copied by a function.
static void sum_in_tasks(int length) {
  int weights[length];
  for (int i = 0; i < length; i++) weights[i] = i;
  long sum = 0;
#pragma omp taskloop firstprivate(weights) reduction(+ : sum) num_tasks(8)
  for (int i = 0; i < 1000; i++) sum += cells[i] = weights[i % length], sched_yield();
  REQUIRE(sum == 4500 && cells[999] == 9);
}

CASE(exact_taskloop) {
#pragma omp parallel num_threads(2)
#pragma omp single
  sum_in_tasks(10);
}

CASE(exact_detached_task) {
  static omp_event_handle_t published;
#pragma omp parallel num_threads(2)
  if (omp_get_thread_num() == 0) {
    omp_event_handle_t event;
#pragma omp task detach(event)
    __atomic_store_n(&published, event, __ATOMIC_RELAXED), reach_step(1);
#pragma omp taskwait
    write_shared_data();
  } else {
    await_step(1);
    write_shared_data();
    omp_fulfill_event(__atomic_load_n(&published, __ATOMIC_RELAXED));
  }
}
