// Instrumented code in a shared library, and code that runs while the loader is still at work.
#include "tests/programs/cases.h"

void __tsan_acquire(void* address);
int count_in_library(void);
void release_in_library(void* address);

static void count(void) { count_in_library(); }

CASE(race_in_library) { run_in_turn(count, count); }
// CHECK: count_in_library
// CHECK-NEXT: library.c:6

static void count_and_release(void) {
  count();
  release_in_library(&shared_data);
}

static void acquire_and_count(void) {
  __tsan_acquire(&shared_data);
  count();
}

CASE(annotation_in_library) { run_in_turn(count_and_release, acquire_and_count); }

static int resolutions;

__attribute__((noinline)) static void note_resolution(void) { resolutions++; }

static int implementation(void) { return resolutions; }

__attribute__((used)) static int (*resolve(void))(void) {
  note_resolution();
  return implementation;
}

int indirect(void) __attribute__((ifunc("resolve")));

CASE(indirect_function) { REQUIRE(indirect() > 0); }
