// What a prebuilt library does to memory through libc.
#include "tests/programs/cases.h"
#include "tests/runtime/prebuilt/libraries/libraries.h"

enum { size = 64 };

static char global[size];
static char* buffer;
static char seen;

static void fill(void) { copier_fill(buffer, size); }
static void read_byte(void) {
  seen = buffer[5];
  escape(&seen);
}
static void write_byte(void) { buffer[5] = 1, escape(buffer); }

CASE(race_with_a_fill_of_a_global) { buffer = global, run_in_turn(fill, read_byte); }
// CHECK: Previous write
// CHECK-NEXT: memset

CASE(race_between_two_fills_of_a_block) { buffer = malloc(size), run_in_turn(fill, fill); }

static void fill_local(void) {
  char local[size];
  __atomic_store_n(&buffer, local, __ATOMIC_RELAXED);
  fill();
  reach_step(1);
  await_step(2);
}
static void read_local(void) {
  await_step(1);
  seen = __atomic_load_n(&buffer, __ATOMIC_RELAXED)[5];
  escape(&seen);
  reach_step(2);
}
CASE(race_with_a_fill_of_a_local) { run_together(fill_local, read_local); }
// CHECK: Location is on the stack

static void copy_out(void) { copier_copy(global, buffer, size); }
CASE(race_with_a_copy) { buffer = malloc(size), run_in_turn(copy_out, write_byte); }
CASE(norace_when_the_copy_only_reads) {
  buffer = calloc(1, size), run_in_turn(copy_out, read_byte);
}

CASE(race_on_the_librarys_block_that_the_program_uses) {
  buffer = copier_allocate(size);
  run_in_turn(write_byte, fill);
}

CASE(norace_on_the_librarys_own_memory) { run_in_turn(copier_scribble, copier_scribble); }
// CHECK-NOT: {{.}}

static void free_in_library(void) { copier_free(buffer); }
CASE(race_with_a_later_free) { buffer = malloc(size), run_in_turn(read_byte, free_in_library); }
CASE(race_with_an_earlier_free) {
  buffer = copier_allocate(size);
  run_in_turn(free_in_library, read_byte);
}

static void resize_in_library(void) { escape(copier_resize(buffer, 1 << 16)); }
CASE(race_with_a_resize) { buffer = malloc(size), run_in_turn(read_byte, resize_in_library); }

// ---- An opaque library may order its own accesses.

static void fill_in_turn(void) { mailbox_fill(buffer, size); }
CASE(unconfirmed_fills_in_turn) { buffer = global, run_in_turn(fill_in_turn, fill_in_turn); }
// CHECK: note: 1 unconfirmed race around libmailbox.so.

CASE(race_with_an_opaque_fill) { buffer = global, run_in_turn(fill_in_turn, read_byte); }

static int* counted;
static void use_and_drop(void) {
  REQUIRE(counted[1] == 0);
  mailbox_drop(counted);
}
static void make_counted(void) {
  counted = calloc(2, sizeof(int));
  counted[0] = 2;
}
CASE(unconfirmed_last_reference) { make_counted(), run_in_turn(use_and_drop, use_and_drop); }
// CHECK: note: 1 unconfirmed race around libmailbox.so.

static void drop_and_use(void) {
  mailbox_drop(counted);
  REQUIRE(counted[1] == 0);
}
CASE(race_after_dropping_a_reference) { make_counted(), run_in_turn(drop_and_use, use_and_drop); }
