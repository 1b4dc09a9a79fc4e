// Planted races between threads, and programs that shuffling must leave working.
#include <errno.h>
#include <semaphore.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <sys/time.h>
#include <sys/wait.h>
#include <unistd.h>

#include "tests/runtime/shuffle/planted.h"

static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t changed = PTHREAD_COND_INITIALIZER;
static int state;
static atomic_int flag;

static int exchange_state(int next) {
  pthread_mutex_lock(&mutex);
  const int previous = state;
  state = next;
  pthread_mutex_unlock(&mutex);
  return previous;
}

static int read_state(void) {
  pthread_mutex_lock(&mutex);
  const int seen = state;
  pthread_mutex_unlock(&mutex);
  return seen;
}

static void write_then_lock(void) {
  write_shared_data();
  read_state();
}

static void lock_then_write(void) {
  read_state();
  write_shared_data();
}

// ---- A lock that is there for another purpose orders the accesses, if the usual thread is first.

static void compute_first(void) { work(20000), lock_then_write(); }
CASE(race_behind_a_computation) { run_together(write_then_lock, compute_first); }

static void sleep_first(void) { usleep(50000), lock_then_write(); }
CASE(race_behind_a_sleep) { run_together(write_then_lock, sleep_first); }

static void lock_another_first(void) {
  static pthread_mutex_t other = PTHREAD_MUTEX_INITIALIZER;
  for (int round = 0; round < 100000; round++) {
    pthread_mutex_lock(&other);
    pthread_mutex_unlock(&other);
  }
  lock_then_write();
}
CASE(race_behind_many_locks) { run_together(write_then_lock, lock_another_first); }

static void start_slowly(void) { work(3000), lock_then_write(); }
CASE(race_with_the_rest_of_a_constructor) {
  const pthread_t thread = start_thread(start_slowly);
  write_then_lock();
  join_thread(thread);
}

// ---- The racing code runs only if one thread looks while another is between two steps.

static void pass_through_a_state(void) {
  exchange_state(1);
  write_shared_data();
  exchange_state(0);
}
static void act_in_that_state(void) {
  usleep(2000);
  if (read_state() == 1) write_shared_data();
}
CASE(race_between_two_critical_sections) { run_together(pass_through_a_state, act_in_that_state); }

static void check_then_initialize(void) {
  if (atomic_load(&flag) != 0) return;
  write_shared_data();
  atomic_store(&flag, 1);
}
static void initialize_later(void) { work(2000), check_then_initialize(); }
CASE(race_in_lazy_initialization) { run_together(check_then_initialize, initialize_later); }

static void write_locked(void) {
  pthread_mutex_lock(&mutex);
  write_shared_data();
  pthread_mutex_unlock(&mutex);
}
static void write_even_if_busy(void) {
  work(1000);
  const bool is_locked = pthread_mutex_trylock(&mutex) == 0;
  write_shared_data();
  if (is_locked) pthread_mutex_unlock(&mutex);
}
CASE(race_when_a_try_lock_fails) { run_together(write_locked, write_even_if_busy); }

static void add_and_count_retries(void) {
  for (int seen = atomic_load(&flag); !atomic_compare_exchange_strong(&flag, &seen, seen + 1);) {
    write_shared_data();
  }
}
static void add_later(void) { work(1000), atomic_fetch_add(&flag, 1), write_shared_data(); }
CASE(race_when_an_exchange_fails) { run_together(add_and_count_retries, add_later); }

static void announce(void) {
  write_shared_data();
  exchange_state(1);
  pthread_cond_broadcast(&changed);
}
static void wait_for_a_while(void) {
  struct timespec deadline;
  clock_gettime(CLOCK_REALTIME, &deadline);
  deadline.tv_nsec += 30000000;
  deadline.tv_sec += deadline.tv_nsec / 1000000000;
  deadline.tv_nsec %= 1000000000;
  pthread_mutex_lock(&mutex);
  for (int error = 0; state == 0 && error == 0;) {
    error = pthread_cond_timedwait(&changed, &mutex, &deadline);
  }
  pthread_mutex_unlock(&mutex);
  write_shared_data();
}
CASE(race_after_a_timeout) { run_together(wait_for_a_while, announce); }

// It takes three switches: the second thread must see both of the first one's states.
static void go_through_two_states(void) {
  atomic_store(&flag, 1);
  atomic_store(&flag, 2);
  write_shared_data();
  atomic_store(&flag, 3);
}
static void look_twice(void) {
  while (atomic_load(&flag) == 0) sched_yield();
  if (atomic_load(&flag) != 1) return;
  while (atomic_load(&flag) == 1) sched_yield();
  if (atomic_load(&flag) == 2) write_shared_data();
}
CASE(race_of_depth_three) { run_together(go_through_two_states, look_twice); }

// ---- Longer programs.

static void produce(void) {
  for (int item = 0; item < 40; item++) {
    work(100);
    if (atomic_fetch_add(&flag, 1) >= 36) write_shared_data();
  }
}
static void consume(void) {
  for (int item = 0; item < 40; item++) {
    while (atomic_load(&flag) == 0) usleep(20);
    if (item == 0) write_shared_data();
    atomic_fetch_sub(&flag, 1);
  }
}
CASE(race_when_a_queue_overflows) { run_together(consume, produce); }

static pthread_barrier_t barrier;
static void serve(void) {
  for (int request = 0; request < 50000; request++) read_state();
  pthread_barrier_wait(&barrier);
}
static void serve_and_stop(void) { serve(), pass_through_a_state(); }
static void serve_and_look(void) { serve(), act_in_that_state(); }
CASE(race_at_the_end_of_a_long_run) {
  pthread_barrier_init(&barrier, NULL, 2);
  run_together(serve_and_stop, serve_and_look);
}

static void take_an_item(void) {
  pthread_mutex_lock(&mutex);
  atomic_store(&flag, 1);
  pthread_cond_wait(&changed, &mutex);
  const bool was_stolen = state == 0;
  state = 0;
  pthread_mutex_unlock(&mutex);
  if (was_stolen) write_shared_data();
}
static void give_an_item_and_take_it_back(void) {
  while (atomic_load(&flag) == 0) sched_yield();
  exchange_state(1);
  pthread_cond_signal(&changed);
  usleep(5000);
  exchange_state(0);
  write_shared_data();
}
CASE(race_after_a_stolen_wakeup) { run_together(take_an_item, give_an_item_and_take_it_back); }

// ---- What shuffling must not change.

static void ignore_signal(int signal) { (void)signal; }

static sem_t items;
static int ends[2];

static void synchronize_in_every_way(void) {
  for (int round = 0; round < 50; round++) {
    errno = ENOTTY;
    write_locked();
    atomic_fetch_add(&flag, 1);
    REQUIRE(sem_post(&items) == 0 && sem_wait(&items) == 0);
    char byte = 0;
    REQUIRE(write(ends[1], &byte, 1) == 1 && read(ends[0], &byte, 1) == 1);
    pthread_barrier_wait(&barrier);
    REQUIRE(errno == ENOTTY);
  }
  int status = -1;
  const pid_t child = fork();
  if (child == 0) {
    join_thread(start_thread(add_and_count_retries));
    _exit(0);
  }
  REQUIRE(waitpid(child, &status, 0) == child && status == 0);
}

CASE(norace_under_signals) {
  signal(SIGALRM, ignore_signal);
  setitimer(ITIMER_REAL, &(struct itimerval){{.tv_usec = 500}, {.tv_usec = 500}}, NULL);
  REQUIRE(sem_init(&items, 0, 0) == 0 && pipe(ends) == 0);
  pthread_barrier_init(&barrier, NULL, 2);
  run_together(synchronize_in_every_way, synchronize_in_every_way);
  REQUIRE(shared_data == 100);
}

static void synchronize_often(void) {
  for (int round = 0; round < 1000000; round++) write_locked(), atomic_fetch_add(&flag, 1);
}
CASE(norace_millions_of_points) { run_together(synchronize_often, synchronize_often); }
