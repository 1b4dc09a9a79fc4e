// The functions that the sanitizers call in a program, and those with which it asks them.
#include <fcntl.h>
#include <sanitizer/allocator_interface.h>
#include <sanitizer/common_interface_defs.h>
#include <sanitizer/tsan_interface.h>
#include <stdint.h>
#include <unistd.h>

#include "tests/programs/cases.h"

// NOLINTBEGIN(readability-redundant-declaration): older headers lack some of these.
int __tsan_get_report_data(void* report, const char** description, int* count, int* stack_count,
                           int* mop_count, int* loc_count, int* mutex_count, int* thread_count,
                           int* unique_tid_count, void** sleep_trace, unsigned long trace_size);
int __tsan_get_report_mop(void* report, unsigned long idx, int* tid, void** addr, int* size,
                          int* write, int* atomic, void** trace, unsigned long trace_size);
void* __tsan_get_current_report(void);
// NOLINTEND(readability-redundant-declaration)
const char* __tsan_locate_address(void* address, char* name, size_t room, void** start,
                                  size_t* size);
FILE* __interceptor_fopen(const char* path, const char* mode);
int __interceptor_pthread_mutex_lock(pthread_mutex_t* mutex);

static int was_initialized;
static int forgives;
static int summaries;
static size_t printed;

void __tsan_on_initialize(void) { was_initialized = 1; }
int __tsan_on_finalize(int failed) { return failed && !forgives; }
void __sanitizer_on_print(const char* text) { printed += strlen(text); }
void __sanitizer_report_error_summary(const char* error_summary) {
  summaries += strncmp(error_summary, "SUMMARY: ", 9) == 0;
}

void __tsan_on_report(void* report) {
  REQUIRE(report == __tsan_get_current_report());
  const char* description = NULL;
  int counts[7];
  void* trace[4];
  __tsan_get_report_data(report, &description, counts, counts + 1, counts + 2, counts + 3,
                         counts + 4, counts + 5, counts + 6, trace, 4);
  int thread = 0;
  int size = 0;
  int writes = 0;
  int is_atomic = 0;
  void* address = NULL;
  REQUIRE(
      __tsan_get_report_mop(report, 1, &thread, &address, &size, &writes, &is_atomic, trace, 4));
  char place[200];
  __sanitizer_symbolize_pc(trace[0], "%f", place, sizeof place);
  fprintf(stderr, "told of %s: %d accesses, %d threads; thread %d, %d bytes, write %d, in %s\n",
          description, counts[2], counts[5], thread, size, writes, place);
  REQUIRE(address == &shared_data);
}

CASE(race_is_told_to_the_callbacks) {
  REQUIRE(was_initialized);
  run_in_turn(write_shared_data, write_shared_data);
  REQUIRE(summaries == 1 && printed > 100 && __tsan_get_current_report() == NULL);
}
// CHECK: told of data-race: 2 accesses, 2 threads; thread 1, 4 bytes, write 1, in write_shared_data

CASE(race_that_the_program_forgives) {
  forgives = 1;
  run_in_turn(write_shared_data, write_shared_data);
}
// STATUS: 0

CASE(race_goes_to_a_chosen_descriptor) {
  REQUIRE(dup2(1, 50) == 50 && dup2(open("/dev/null", O_WRONLY), 2) == 2);
  __sanitizer_set_report_fd((void*)50);
  run_in_turn(write_shared_data, write_shared_data);
}
// CHECK: WARNING: DATA RACE

static long balance;
static void count_allocation(const volatile void* block, size_t size) {
  balance += block != NULL && size == 777;
}
static void count_free(const volatile void* block) {
  balance -= __sanitizer_get_allocated_size(block) == 777;
}

CASE(allocation_hooks_and_statistics) {
  REQUIRE(__sanitizer_install_malloc_and_free_hooks(count_allocation, count_free) != 0);
  const size_t before = __sanitizer_get_current_allocated_bytes();
  void* block = malloc(777);
  REQUIRE(balance == 1 && __sanitizer_get_current_allocated_bytes() == before + 777);
  REQUIRE(__sanitizer_get_heap_size() >= before + 777 + __sanitizer_get_free_bytes());
  const size_t unused = __sanitizer_get_free_bytes();
  free(block);
  REQUIRE(balance == 0 && __sanitizer_get_free_bytes() >= unused + 777);
}

CASE(addresses_are_named) {
  char text[300];
  __sanitizer_symbolize_global(&balance, "%g", text, sizeof text);
  REQUIRE(strcmp(text, "balance") == 0);
  void* offset = NULL;
  REQUIRE(__sanitizer_get_module_and_offset_for_pc((void*)count_free, text, sizeof text, &offset));
  REQUIRE(strstr(text, "/sanitizer_interface") != NULL && offset != NULL);
  size_t size = 0;
  char* block = malloc(10);
  REQUIRE(strcmp(__tsan_locate_address(block + 3, text, sizeof text, &offset, &size), "heap") == 0);
  REQUIRE(offset == block && size == 10);
  REQUIRE(strcmp(__tsan_locate_address(&size, text, sizeof text, NULL, NULL), "stack") == 0);
  free(block);
}

CASE(function_without_effect_says_so_once) {
  __tsan_flush_memory();
  __tsan_flush_memory();
}
// CHECK:     heddle: note: __tsan_flush_memory has no effect.
// CHECK-NOT: note

static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
static void write_under_lock(void) {
  __interceptor_pthread_mutex_lock(&mutex);
  write_shared_data();
  pthread_mutex_unlock(&mutex);
}

CASE(norace_interceptors_by_their_own_names) {
  run_in_turn(write_under_lock, write_under_lock);
  REQUIRE(fclose(__interceptor_fopen("/dev/null", "r")) == 0);
}
