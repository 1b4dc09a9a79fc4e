// One race must not hide another, and neither may the end of the process.
#include <setjmp.h>
#include <signal.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>

#include "tests/programs/cases.h"

const char* __tsan_default_suppressions(void) { return "race:^excused\n"; }

static long value;

__attribute__((noinline)) static void excused_write(void) { value = 1; }
__attribute__((noinline)) static void first_write(void) { value = 2; }
__attribute__((noinline)) static void second_write(void) { value = 3; }

static void write_twice(void) {
  excused_write();
  second_write();
  escape(&value);
}

CASE(race_after_a_suppressed_one) { run_in_turn(first_write, write_twice); }
// CHECK: SUMMARY: write at {{.*}} in second_write{{.*}} races with write at {{.*}} in first_write
// CHECK: Found 1 data race(s)

// ---- Bytes that are written from so many combinations of places that the engine keeps only one.

static char* letters;
enum { letter_count = 1 << 20 };

__attribute__((noinline)) static void excused_a(char* letter) { *letter = 'a'; }
__attribute__((noinline)) static void excused_b(char* letter) { *letter = 'b'; }
__attribute__((noinline)) static void excused_c(char* letter) { *letter = 'c'; }
__attribute__((noinline)) static void excused_d(char* letter) { *letter = 'd'; }
__attribute__((noinline)) static void excused_e(char* letter) { *letter = 'e'; }
__attribute__((noinline)) static void put(char* letter) { *letter = 2; }

static void put_from_anywhere(void) {
  void (*const places[])(char*) = {excused_a, excused_b, excused_c, excused_d, excused_e};
  unsigned random = 1;
  for (int index = 0; index < letter_count - 1; index++) {
    random = (random * 1103515245) + 12345;
    places[(random >> 16) % 5](&letters[index]);
  }
  put(&letters[letter_count - 1]);
}
static void read_last(void) { REQUIRE(letters[letter_count - 1] == 2); }

CASE(race_with_an_approximate_place_is_not_suppressed) {
  letters = malloc(letter_count);
  run_in_turn(put_from_anywhere, read_last);
}
// CHECK: Previous write at {{.*}}, here or at another of its accesses to the same 8 bytes:

// ---- Loops that are checked when they end.

enum { count = 4096 };
static int* numbers;

// Its last page faults.
static void map_numbers(void) {
  const size_t size = count * sizeof(int);
  numbers = mmap(NULL, size + 4096, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  REQUIRE(mprotect(numbers + count, 4096, PROT_NONE) == 0);
}

__attribute__((noinline)) static void fill(int* array, long length) {
  escape(&length);
  const long end = length;
  for (long index = 0; index < end; index++) array[index] = (int)index;
}

static void write_one(void) { numbers[7] = 1; }
static void overrun(void) { fill(numbers, count + 100); }

CASE(race_in_a_loop_that_crashes) {
  map_numbers();
  run_in_turn(write_one, overrun);
}
// STATUS: 139
// CHECK: SUMMARY: write at {{.*}} in fill{{.*}} races with write at {{.*}} in write_one
// CHECK: CRASH: segmentation fault

static sigjmp_buf recovery;
static void jump_out(int signal) { siglongjmp(recovery, signal); }
static void overrun_and_recover(void) {
  signal(SIGSEGV, jump_out);
  if (sigsetjmp(recovery, 1) == 0) overrun();
}

CASE(race_in_a_loop_that_a_handler_leaves) {
  map_numbers();
  run_in_turn(write_one, overrun_and_recover);
}

CASE(norace_in_a_loop_that_a_handler_leaves) {
  map_numbers();
  join_thread(start_thread(write_one));
  overrun_and_recover();
}

static void exit_at_once(int signal) { _exit(signal == SIGSEGV ? 0 : 1); }

CASE(race_in_a_loop_that_exits) {
  map_numbers();
  signal(SIGSEGV, exit_at_once);
  run_in_turn(write_one, overrun);
}

// ---- Twin branches, which the back end would merge.

static long slots[4];

static void clear(int which, long* slot) {
  if (which == 0) {  // NOLINT(bugprone-branch-clone)
    *slot = 0;
  } else if (which == 1) {
    *slot = 0;
  }
}

__attribute__((noinline)) static void clear_some(int some) {
  for (int index = 0; index < some; index++) clear(index, &slots[index]);
}
static void clear_all(void) { clear_some(getpid() > 0 ? 3 : 2); }
static void read_second(void) { REQUIRE(slots[1] == 0); }

CASE(race_in_one_of_twin_branches) {
  escape(slots);
  run_in_turn(clear_all, read_second);
}
// CHECK: races with write at {{.*}}hidden_races.c:[[@LINE-14]] in clear
