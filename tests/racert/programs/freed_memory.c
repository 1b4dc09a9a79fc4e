// Uses of freed heap memory, and uses of memory that only looks freed.
#include "tests/programs/cases.h"

static char* volatile block;

static void free_new_block(size_t size) {
  block = malloc(size);
  memset(block, 1, size);
  escape(block);
  free(block);
}

CASE(read_after_free) {
  free_new_block(24);
  const char byte = block[9];
  escape(&byte);
}
// STATUS: 66
// CHECK: WARNING: HEAP USE AFTER FREE
// CHECK: Read at
// CHECK: read_after_free
// CHECK: free_new_block

CASE(write_after_free_of_whole_tiles) {
  free_new_block(8192);
  block[3000] = 1;
}
// STATUS: 66
// CHECK: WARNING: HEAP USE AFTER FREE

CASE(copy_after_free_of_a_large_block) {
  static char copy[5000];
  free_new_block(100000);
  memcpy(copy, block + 40000, sizeof copy);
  escape(copy);
}
// STATUS: 66
// CHECK: WARNING: HEAP USE AFTER FREE

CASE(fill_after_free) {
  free_new_block(200);
  memset(block, 0, 200);
}
// STATUS: 66
// CHECK: WARNING: HEAP USE AFTER FREE

CASE(atomic_after_free) {
  free_new_block(16);
  __atomic_fetch_add((int*)block, 1, __ATOMIC_RELAXED);
}
// STATUS: 66
// CHECK: WARNING: HEAP USE AFTER FREE

CASE(use_after_realloc) {
  block = calloc(1, 16);
  escape(realloc(block, 4000));
  block[0] = 1;
}
// STATUS: 66
// CHECK: WARNING: HEAP USE AFTER FREE

static void free_small_block(void) { free_new_block(40); }
static void write_block(void) { block[0] = 2; }

CASE(use_after_a_joined_free) {
  join_thread(start_thread(free_small_block));
  write_block();
}
// STATUS: 66
// CHECK: WARNING: HEAP USE AFTER FREE

static void free_block(void) { free(block); }

CASE(race_with_an_unordered_free) {
  block = malloc(40);
  run_in_turn(free_block, write_block);
}
// CHECK-NOT: USE AFTER FREE

CASE(use_after_free_switched_off) {
  free_new_block(24);
  write_block();
}
// ENVIRONMENT: HEDDLE_RACE=report_use_after_free=0

// Each life of a block is longer or shorter than the last, and shares tiles with freed neighbours.
CASE(norace_reused_blocks) {
  enum { kept = 7 };
  char* blocks[kept] = {};
  unsigned state = 1;
  for (int round = 0; round < 20000; round++) {
    state = (state * 1664525) + 1013904223;
    const size_t size = 1 + ((state >> 8) % (16U << (round % 11)));
    char** const each = &blocks[round % kept];
    if (round % 3 != 0) free(*each);
    *each = round % 3 != 0 ? malloc(size) : realloc(*each, size);
    (*each)[size - 1] = 1;
    memset(*each, 2, size);
    escape(*each);
  }
}
