// An allocation or a mapping is a write by its thread.
#include <sys/mman.h>

#include "tests/programs/cases.h"

static char* published;
static size_t size = 64;
static int publishing_order = __ATOMIC_RELAXED;

static void publish(void* block) {
  if (publishing_order == __ATOMIC_RELAXED) {
    __atomic_store_n(&published, block, __ATOMIC_RELAXED);
  } else {
    __atomic_store_n(&published, block, __ATOMIC_RELEASE);
  }
}

static void allocate(void) { publish(calloc(1, size)); }
static void map(void) { publish(mmap(NULL, size, PROT_READ, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0)); }
static void read_last_byte(void) {
  REQUIRE(__atomic_load_n(&published, __ATOMIC_ACQUIRE)[size - 1] == 0);
}

CASE(race_small_block) { run_in_turn(allocate, read_last_byte); }
// CHECK:      Previous allocation at
// CHECK-NEXT: calloc()
// CHECK-NEXT: > allocate

CASE(race_large_block) {
  size = 300000;
  run_in_turn(allocate, read_last_byte);
}

CASE(race_mapping) {
  size = 8192;
  run_in_turn(map, read_last_byte);
}
// CHECK:      Previous allocation at
// CHECK-NEXT: mmap

CASE(norace_published_with_release) {
  publishing_order = __ATOMIC_RELEASE;
  run_in_turn(allocate, read_last_byte);
  run_in_turn(map, read_last_byte);
}

static void allocate_and_fill(void) {
  char* block = calloc(1, size);
  block[0] = 1;
  publish(block);
}

static void read_both_ends(void) {
  REQUIRE(__atomic_load_n(&published, __ATOMIC_ACQUIRE)[0] == 1);
  read_last_byte();
}

CASE(race_with_a_write_stands_for_that_with_the_allocation) {
  run_in_turn(allocate_and_fill, read_both_ends);
}
// CHECK: Previous write at
// CHECK: Found 1 data race(s)
