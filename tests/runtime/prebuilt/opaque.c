// Races around opaque libraries. A case named unconfirmed_* is correct, by order that only the
// library knows of.
#include <setjmp.h>
#include <sys/wait.h>
#include <unistd.h>

#include "tests/programs/cases.h"
#include "tests/runtime/prebuilt/libraries/libraries.h"

static int item;
static int seen;

static void read_shared_data(void) {
  seen = shared_data;
  escape(&seen);
}
static void write_and_put(void) { write_shared_data(), mailbox_put(&item); }
static void take_and_read(void) { mailbox_take(), read_shared_data(); }

CASE(unconfirmed_hand_over) { run_in_turn(write_and_put, take_and_read); }
// CHECK: note: 1 unconfirmed race around libmailbox.so.
// CHECK-NEXT: read at {{.*}}opaque.c:{{[0-9]+}} in read_shared_data() may race with write at
// CHECK-NEXT: rebuild the library with -race, annotate
// CHECK-NEXT: unconfirmed=report.
// CHECK-NOT: {{.}}

CASE(race_when_reported_on_request) { run_in_turn(write_and_put, take_and_read); }
// ENVIRONMENT: HEDDLE_RACE=unconfirmed=report
// CHECK: WARNING: DATA RACE
// CHECK-NEXT: This race is unconfirmed: libmailbox.so

CASE(unconfirmed_and_ignored) { run_in_turn(write_and_put, take_and_read); }
// ENVIRONMENT: HEDDLE_RACE=unconfirmed=ignore
// CHECK-NOT: {{.}}

CASE(mistyped_option) {}
// ENVIRONMENT: HEDDLE_RACE=unconfirmed=notes
// STATUS: 2
// CHECK: bad value 'notes' for unconfirmed. Use note, report or ignore.

CASE(unconfirmed_does_not_halt) { run_in_turn(write_and_put, take_and_read); }
// ENVIRONMENT: HEDDLE_RACE=halt_on_error=1
// CHECK: note: 1 unconfirmed race around libmailbox.so.

CASE(unconfirmed_is_noted_by_its_own_process) {
  run_in_turn(write_and_put, take_and_read);
  if (fork() == 0) exit(0);
  wait(NULL);
  fputs("the child has ended\n", stderr);
}
// CHECK-NOT: note
// CHECK: the child has ended
// CHECK: note: 1 unconfirmed race around libmailbox.so.

// ---- A crossing is missing, or comes at the wrong time.

static void put_and_write(void) { mailbox_put(&item), write_shared_data(); }
CASE(race_after_the_hand_over) { run_in_turn(put_and_write, take_and_read); }

static void read_and_take(void) { read_shared_data(), mailbox_take(); }
CASE(race_before_the_hand_over) { run_in_turn(write_and_put, read_and_take); }

static void poll_early_and_read_late(void) {
  mailbox_poll();
  reach_step(1);
  await_step(2);
  read_shared_data();
}
static void write_and_put_in_between(void) { await_step(1), write_and_put(), reach_step(2); }
CASE(race_when_the_exit_precedes_the_entry) {
  run_together(poll_early_and_read_late, write_and_put_in_between);
}

static void write_and_poll_for_long(void) {
  await_step(1);
  write_shared_data();
  for (int count = 0; count < 1000000; count++) mailbox_poll();
  reach_step(2);
}
CASE(race_despite_many_later_entries) {
  run_together(poll_early_and_read_late, write_and_poll_for_long);
}

static void poll_for_long_and_write(void) {
  for (int count = 0; count < 1000000; count++) mailbox_poll();
  put_and_write();
}
CASE(race_despite_many_earlier_entries) { run_in_turn(poll_for_long_and_write, take_and_read); }

static void poll_beacon_and_read(void) { beacon_poll(), read_shared_data(); }
CASE(race_around_two_unrelated_libraries) { run_in_turn(write_and_put, poll_beacon_and_read); }

static void write_between_quiet_calls(void) { copier_poll(), write_shared_data(), copier_poll(); }
CASE(race_around_a_library_without_atomics) {
  run_in_turn(write_between_quiet_calls, write_between_quiet_calls);
}

// ---- Other ways across.

static void write_and_deliver(void) { write_shared_data(), postman_deliver(&item); }
CASE(unconfirmed_through_a_library_that_uses_another) {
  run_in_turn(write_and_deliver, take_and_read);
}
// CHECK: note: 1 unconfirmed race around libpostman.so.

static void (*volatile put_pointer)(void*);
static void* (*volatile take_pointer)(void);
static void write_and_put_by_pointer(void) { write_shared_data(), put_pointer(&item); }
static void take_by_pointer_and_read(void) { take_pointer(), read_shared_data(); }
CASE(unconfirmed_through_pointers) {
  put_pointer = mailbox_put;
  take_pointer = mailbox_take;
  run_in_turn(write_and_put_by_pointer, take_by_pointer_and_read);
}
// CHECK: note: 1 unconfirmed race around libmailbox.so.

static void take_by_jump_and_read(void) {
  static jmp_buf buffer;
  if (setjmp(buffer) == 0) mailbox_jump(&buffer);
  read_shared_data();
}
CASE(unconfirmed_after_a_longjmp) { run_in_turn(write_and_put, take_by_jump_and_read); }
// CHECK: note: 1 unconfirmed race around libmailbox.so.

static void write_in_turn(void) { mailbox_call_in_turn(write_shared_data); }
CASE(unconfirmed_callbacks_in_turn) { run_in_turn(write_in_turn, write_in_turn); }
// CHECK: note: 1 unconfirmed race around libmailbox.so.

static void write_once_the_other_has_begun(void) { await_step(1), write_shared_data(); }
static void write_once_the_other_has_ended(void) {
  reach_step(1), await_step(2), write_shared_data();
}
static void call_the_first(void) { mailbox_call(write_once_the_other_has_begun), reach_step(2); }
static void call_the_second(void) { mailbox_call(write_once_the_other_has_ended); }
CASE(race_between_callbacks_that_overlap) { run_together(call_the_first, call_the_second); }

CASE(unconfirmed_callback_on_a_thread_that_begins_in_the_library) {
  pthread_t thread;
  REQUIRE(pthread_create(&thread, NULL, mailbox_run_item, NULL) == 0);
  write_shared_data();
  mailbox_put((void*)read_shared_data);
  join_thread(thread);
}
// CHECK: note: 1 unconfirmed race around libmailbox.so.

// ---- Chains of edges.

static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
static void pass_through_mutex(void) { pthread_mutex_lock(&mutex), pthread_mutex_unlock(&mutex); }

static void run_three_in_turn(void (*first)(void), void (*second)(void), void (*third)(void)) {
  int finished = 0;
  struct Turn turns[3] = {{first, &finished, 0}, {second, &finished, 1}, {third, &finished, 2}};
  pthread_t threads[3];
  for (int i = 0; i < 3; i++) REQUIRE(pthread_create(&threads[i], NULL, take_turn, &turns[i]) == 0);
  for (int i = 0; i < 3; i++) join_thread(threads[i]);
}

static void write_and_unlock(void) { write_shared_data(), pass_through_mutex(); }
static void lock_and_put(void) { pass_through_mutex(), mailbox_put(&item); }
CASE(unconfirmed_after_a_mutex) {
  run_three_in_turn(write_and_unlock, lock_and_put, take_and_read);
}
// CHECK: note: 1 unconfirmed race around libmailbox.so.

static void put_and_lock(void) { mailbox_put(&item), pass_through_mutex(); }
CASE(race_when_the_mutex_comes_too_late) {
  run_three_in_turn(write_and_unlock, put_and_lock, take_and_read);
}

static void take_and_unlock(void) { mailbox_take(), pass_through_mutex(); }
static void lock_and_read(void) { pass_through_mutex(), read_shared_data(); }
CASE(unconfirmed_before_a_mutex) {
  run_three_in_turn(write_and_put, take_and_unlock, lock_and_read);
}
// CHECK: note: 1 unconfirmed race around libmailbox.so.

static void unlock_and_take(void) { pass_through_mutex(), mailbox_take(); }
CASE(race_when_the_mutex_comes_too_early) {
  run_three_in_turn(write_and_put, unlock_and_take, lock_and_read);
}

static void take_and_light(void) { mailbox_take(), beacon_light(); }
static void await_and_read(void) { beacon_await(), read_shared_data(); }
CASE(unconfirmed_through_two_libraries) {
  run_three_in_turn(write_and_put, take_and_light, await_and_read);
}
// CHECK: note: 1 unconfirmed race around libmailbox.so.

static void light_and_take(void) { beacon_light(), mailbox_take(); }
CASE(race_through_two_libraries_in_the_wrong_order) {
  run_three_in_turn(write_and_put, light_and_take, await_and_read);
}

static int ends[2];
static void receive_and_read(void) {
  void* received = NULL;
  REQUIRE(read(ends[0], (void*)&received, sizeof received) > 0);
  read_shared_data();
}
CASE(unconfirmed_when_the_librarys_thread_writes_to_a_pipe) {
  REQUIRE(pipe(ends) == 0);
  mailbox_forward_to_pipe(ends[1]);
  run_in_turn(write_and_put, receive_and_read);
}
// CHECK: note: 1 unconfirmed race around libmailbox.so.

static void write_and_send(void) {
  const void* const sent = &item;
  write_shared_data();
  REQUIRE(write(ends[1], (const void*)&sent, sizeof sent) > 0);
}
CASE(unconfirmed_when_the_librarys_thread_reads_from_a_pipe) {
  REQUIRE(pipe(ends) == 0);
  mailbox_forward_from_pipe(ends[0]);
  run_in_turn(write_and_send, take_and_read);
}
// CHECK: note: 1 unconfirmed race around libmailbox.so.

// ---- Becoming certain.

static void hand_over_and_write_again(void) {
  write_and_put();
  await_step(1);
  write_shared_data();
}
static void take_and_write(void) { mailbox_take(), write_shared_data(), reach_step(1); }
CASE(race_that_is_unconfirmed_at_first) { run_together(hand_over_and_write_again, take_and_write); }
// CHECK-NOT: note:

// On one processor, the other thread runs only while this one has yielded, or has been made to
// pause.
static void write_between_crossings(void) {
  for (int round = 0; round < 300; round++) {
    mailbox_poll();
    write_shared_data();
    mailbox_poll();
    usleep(100);
  }
}
CASE(race_that_needs_a_pause) {
  cpu_set_t one;
  CPU_ZERO(&one);
  CPU_SET(sched_getcpu(), &one);
  REQUIRE(sched_setaffinity(0, sizeof one, &one) == 0);
  run_together(write_between_crossings, write_between_crossings);
}
// Looking up the names for a note would be a pause too.
// ENVIRONMENT: HEDDLE_RACE=unconfirmed=ignore

// ---- A long run, with many sweeps.

static void produce(void) {
  for (int round = 0; round < 2000; round++) {
    int* message = malloc(sizeof *message);
    *message = round;
    for (int count = 0; count < 3000; count++) mailbox_poll();
    mailbox_put(message);
  }
}
static void consume(void) {
  for (int round = 0; round < 2000; round++) {
    int* message = mailbox_take();
    REQUIRE(*message == round);
    free(message);
  }
}
CASE(unconfirmed_across_sweeps) { run_together(produce, consume); }
// CHECK: note: 2 unconfirmed races around libmailbox.so.
