// What libraries say to ThreadSanitizer, said to Heddle.
#include <sanitizer/allocator_interface.h>
#include <sanitizer/common_interface_defs.h>
#include <sanitizer/tsan_interface.h>

#include "tests/programs/cases.h"

void AnnotateHappensBefore(const char* file, int line, const volatile void* object);
void AnnotateHappensAfter(const char* file, int line, const volatile void* object);
void AnnotateBenignRaceSized(const char* file, int line, const volatile void* object, size_t size,
                             const char* why);
void AnnotateIgnoreWritesBegin(const char* file, int line);
void AnnotateIgnoreWritesEnd(const char* file, int line);

static char custom_lock;

static void write_and_release(void) {
  write_shared_data();
  __tsan_release(&custom_lock);
  AnnotateHappensBefore(__FILE__, __LINE__, (void*)-1);
}

static void acquire_and_write(void) {
  __tsan_acquire(&custom_lock);
  write_shared_data();
}

static void acquire_odd_name_and_write(void) {
  AnnotateHappensAfter(__FILE__, __LINE__, (void*)-1);
  write_shared_data();
}

CASE(norace_by_annotation) { run_in_turn(write_and_release, acquire_and_write); }
CASE(norace_by_annotation_of_no_address) {
  run_in_turn(write_and_release, acquire_odd_name_and_write);
}
CASE(race_without_the_release) { run_in_turn(write_shared_data, acquire_and_write); }

static void write_under_custom_lock(unsigned flags) {
  __tsan_mutex_pre_lock(&custom_lock, flags);
  custom_lock = 1;
  __tsan_mutex_post_lock(&custom_lock, flags, 0);
  write_shared_data();
  if ((flags & __tsan_mutex_try_lock_failed) != 0) return;
  __tsan_mutex_pre_unlock(&custom_lock, flags);
  custom_lock = 0;
  __tsan_mutex_post_unlock(&custom_lock, flags);
}

static void exclusively(void) { write_under_custom_lock(0); }
static void shared(void) { write_under_custom_lock(__tsan_mutex_read_lock); }
static void failing(void) {
  write_under_custom_lock(__tsan_mutex_try_lock | __tsan_mutex_try_lock_failed);
}

CASE(norace_under_a_custom_lock) { run_in_turn(shared, exclusively); }
CASE(race_after_a_failed_try) { run_in_turn(exclusively, failing); }
CASE(race_under_a_shared_custom_lock) { run_in_turn(shared, shared); }
// CHECK: custom_lock

static void write_in_fiber(unsigned flags) {
  void* const thread = __tsan_get_current_fiber();
  void* const fiber = __tsan_create_fiber(0);
  __tsan_set_fiber_name(fiber, "helper");
  __tsan_switch_to_fiber(fiber, flags);
  write_shared_data();
  __tsan_switch_to_fiber(thread, flags);
  __tsan_destroy_fiber(fiber);
  write_shared_data();
}

CASE(norace_between_ordered_fibers) { write_in_fiber(0); }
CASE(race_between_fibers) { write_in_fiber(__tsan_switch_to_fiber_no_sync); }
// CHECK: Previous write at {{.*}} by fiber 1 "helper"

static void write_unobserved(void) {
  AnnotateIgnoreWritesBegin(__FILE__, __LINE__);
  write_shared_data();
  AnnotateIgnoreWritesEnd(__FILE__, __LINE__);
}

CASE(norace_while_ignored) { run_in_turn(write_shared_data, write_unobserved); }

CASE(norace_when_declared_benign) {
  AnnotateBenignRaceSized(__FILE__, __LINE__, &shared_data, sizeof shared_data, "a test");
  run_in_turn(write_shared_data, write_shared_data);
}

static void say_goodbye(void) {
  __sanitizer_report_error_summary("goodbye");
  __sanitizer_print_stack_trace();
}

CASE(race_that_halts_calls_back) {
  __sanitizer_set_death_callback(say_goodbye);
  run_in_turn(write_shared_data, write_shared_data);
}
// ENVIRONMENT: HEDDLE_RACE=halt_on_error=1
// CHECK: goodbye
// CHECK: say_goodbye

CASE(heap_answers_questions) {
  const size_t before = __sanitizer_get_current_allocated_bytes();
  char* const block = malloc(1000);
  REQUIRE(__sanitizer_get_current_allocated_bytes() == before + 1000);
  REQUIRE(__sanitizer_get_ownership(block) && !__sanitizer_get_ownership(block + 1));
  REQUIRE(__sanitizer_get_allocated_begin(block + 999) == block);
  REQUIRE(__sanitizer_get_allocated_size(block) == 1000);
  free(block);
}
