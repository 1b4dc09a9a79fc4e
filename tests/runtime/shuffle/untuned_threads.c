// Well-known kinds of schedule-dependent bugs between threads. Shuffling is not tuned on these, so
// they show how it fares on other people's bugs. Keep it so: do not adjust either to suit the
// other.
#include <semaphore.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <unistd.h>

#include "tests/runtime/shuffle/planted.h"

static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;

// Stands for a logger, whose lock orders its callers by accident.
static void log_line(void) {
  static pthread_mutex_t log_mutex = PTHREAD_MUTEX_INITIALIZER;
  pthread_mutex_lock(&log_mutex);
  pthread_mutex_unlock(&log_mutex);
}

// ---- The first check of double-checked locking is a plain read.

static void use_singleton(void) {
  log_line();
  if (shared_data == 0) {
    pthread_mutex_lock(&mutex);
    if (shared_data == 0) write_shared_data();
    pthread_mutex_unlock(&mutex);
  }
  log_line();
}
static void use_singleton_later(void) { work(500), use_singleton(); }
CASE(race_in_double_checked_locking) { run_together(use_singleton, use_singleton_later); }

// ---- An entry is looked up under a lock, but its reference is taken after the lock is released.

static bool is_evicted;
static atomic_int references;

static void look_up_and_use(void) {
  pthread_mutex_lock(&mutex);
  const bool is_found = !is_evicted;
  pthread_mutex_unlock(&mutex);
  if (!is_found) return;
  atomic_fetch_add(&references, 1);
  write_shared_data();
  atomic_fetch_sub(&references, 1);
}
static void evict(void) {
  work(300);
  pthread_mutex_lock(&mutex);
  is_evicted = true;
  pthread_mutex_unlock(&mutex);
  if (atomic_load(&references) == 0) write_shared_data();
}
CASE(race_between_lookup_and_reference) { run_together(look_up_and_use, evict); }

// ---- Shutdown gives a worker some time to finish, instead of joining it.

static void do_last_jobs(void) {
  for (int job = 0; job < 5; job++) work(50), write_shared_data(), log_line();
}
CASE(race_when_shutdown_overtakes_a_worker) {
  const pthread_t worker = start_thread(do_last_jobs);
  usleep(10000);
  log_line();
  write_shared_data();
  join_thread(worker);
}

// ---- A reader becomes a writer, and does not check again.

static pthread_rwlock_t table_lock = PTHREAD_RWLOCK_INITIALIZER;
static bool has_owner;

static void claim(void) {
  pthread_rwlock_rdlock(&table_lock);
  const bool is_free = !has_owner;
  pthread_rwlock_unlock(&table_lock);
  if (!is_free) return;
  pthread_rwlock_wrlock(&table_lock);
  has_owner = true;
  pthread_rwlock_unlock(&table_lock);
  write_shared_data();
}
static void claim_later(void) { work(200), claim(); }
CASE(race_after_a_lock_upgrade) { run_together(claim, claim_later); }

// ---- ABA: a stale compare-and-swap puts a block that is in use back on a free list.

static atomic_int free_list;
static atomic_int next_block[5] = {1, 2, 3, 4, 0};
static int blocks[5];

static int take_block(void) {
  int block = atomic_load(&free_list);
  while (!atomic_compare_exchange_weak(&free_list, &block, atomic_load(&next_block[block]))) {
  }
  blocks[block]++;
  escape(blocks);
  return block;
}
static void return_block(int block) {
  int head = atomic_load(&free_list);
  do {
    atomic_store(&next_block[block], head);
  } while (!atomic_compare_exchange_weak(&free_list, &head, block));
}
static void take_two(void) { take_block(), take_block(); }
static void take_two_and_return_the_first(void) {
  work(200);
  const int first = take_block();
  const int second = take_block();
  return_block(first);
  blocks[second]++;
}
CASE(race_after_aba_in_a_free_list) { run_together(take_two, take_two_and_return_the_first); }

// ---- A callback is called outside the lock, so it can outlive its registration.

static void (*callback)(void) = write_shared_data;

static void dispatch_events(void) {
  for (int event = 0; event < 10; event++) {
    pthread_mutex_lock(&mutex);
    void (*const registered)(void) = callback;
    pthread_mutex_unlock(&mutex);
    if (registered != NULL) registered();
    log_line();
    usleep(200);
  }
}
static void unregister_and_destroy(void) {
  usleep(1000);
  pthread_mutex_lock(&mutex);
  callback = NULL;
  pthread_mutex_unlock(&mutex);
  log_line();
  write_shared_data();
}
CASE(race_when_a_callback_outlives_its_owner) {
  run_together(dispatch_events, unregister_and_destroy);
}

// ---- A producer trusts its consumer to keep up with a ring.

static int ring[8];
static sem_t filled;

static void fill_ring(void) {
  for (int index = 0; index < 24; index++) {
    log_line();
    ring[index % 8] = index;
    sem_post(&filled);
    usleep(500);
  }
}
static void drain_ring(void) {
  for (int index = 0; index < 24; index++) {
    sem_wait(&filled);
    shared_data += ring[index % 8];
    escape(&shared_data);
    log_line();
  }
}
CASE(race_when_a_ring_wraps) {
  REQUIRE(sem_init(&filled, 0, 0) == 0);
  run_together(drain_ring, fill_ring);
}

// ---- Writers count their commits, and a reader takes that count for a prefix of the slots.

static atomic_int reserved, committed;
static int slots[2];

static void append(void) {
  slots[atomic_fetch_add(&reserved, 1)] = 1;
  atomic_fetch_add(&committed, 1);
}
static void append_and_read(void) {
  work(200);
  append();
  for (int index = atomic_load(&committed); index-- > 0;) shared_data += slots[index];
  escape(&shared_data);
}
CASE(race_when_commits_are_out_of_order) { run_together(append, append_and_read); }

// ---- A count is decremented and then read again, so two users can both think they are the last.

static atomic_int users = 2;

static void leave(void) {
  atomic_fetch_sub(&users, 1);
  if (atomic_load(&users) == 0) write_shared_data();
}
static void leave_later(void) { work(1000), leave(); }
CASE(race_when_two_users_are_the_last) { run_together(leave, leave_later); }

// ---- A request is marked pending only after it is submitted, when it may be complete already.

static sem_t submitted;

static void submit(void) {
  sem_post(&submitted);
  write_shared_data();
  log_line();
}
static void complete(void) {
  sem_wait(&submitted);
  usleep(2000);
  log_line();
  write_shared_data();
}
CASE(race_when_completion_overtakes_submission) {
  REQUIRE(sem_init(&submitted, 0, 0) == 0);
  run_together(complete, submit);
}
