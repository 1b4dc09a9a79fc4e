// The heap, mappings, and the exact bytes of string and stdio functions.
#include <errno.h>
#include <malloc.h>
#include <stdint.h>
#include <sys/mman.h>

#include "tests/programs/cases.h"

static char* block;
static char text[32] = "abcdefgh";
static char other[32] = "abcXefgh";
static size_t position;
static size_t huge = SIZE_MAX / 2;
static volatile size_t result;

static void write_block(void) { block[100] = 1; }
static void free_block(void) { free(block); }
static void grow_block(void) { escape(realloc(block, 1 << 20)); }
CASE(race_free) {
  block = strdup(memset(calloc(1, 200), 'x', 199));
  run_in_turn(write_block, free_block);
}
// CHECK: free()
// CHECK: strdup()
CASE(race_realloc) {
  block = malloc(200);
  run_in_turn(write_block, grow_block);
}

static void churn(void) {
  for (int i = 0; i < 1000; i++) free(memset(malloc(i), 1, i));
}
static void churn_around_write(void) {
  churn();
  write_shared_data();
  churn();
}
CASE(norace_reused_blocks) { run_in_turn(churn, churn); }
CASE(race_despite_malloc) { run_in_turn(churn_around_write, churn_around_write); }

CASE(norace_allocation_results) {
  REQUIRE(malloc(huge) == NULL && errno == ENOMEM);
  REQUIRE(calloc(huge, 4) == NULL && reallocarray(NULL, huge, 4) == NULL);
  void* aligned = NULL;
  REQUIRE(posix_memalign(&aligned, 24, 8) == EINVAL && posix_memalign(&aligned, 4096, 8) == 0);
  REQUIRE((uintptr_t)aligned % 4096 == 0 && malloc_usable_size(aligned) >= 8);
  REQUIRE(realloc(aligned, 0) == NULL && malloc_usable_size(NULL) == 0);
}

static void map_block(void) {
  block = mmap(NULL, 4096, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
}
static void unmap_block(void) { munmap(block, 4096); }
static void use_own_mapping(void) {
  char* own = mmap(NULL, 4096, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  own = mremap(memset(own, 1, 4096), 4096, 1 << 20, MREMAP_MAYMOVE);
  REQUIRE(munmap(memset(own, 1, 8192), 1 << 20) == 0);
}
CASE(norace_reused_mapping) { run_in_turn(use_own_mapping, use_own_mapping); }
CASE(race_unmap) {
  map_block();
  run_in_turn(write_block, unmap_block);
}

// Stores the byte that is already there, so that no result changes.
static void touch_text(void) { ((volatile char*)text)[position] = "abcdefgh\0\0\0"[position]; }
static void touch_then(size_t index, void (*function)(void)) {
  position = index;
  run_in_turn(touch_text, function);
}

static void measure(void) { result = strlen(text); }
CASE(race_strlen_terminator) { touch_then(8, measure); }
// CHECK: strlen()
// CHECK-NEXT: measure()
CASE(norace_past_terminator) { touch_then(9, measure); }

static void compare(void) { result = (strcmp(text, other) < 0) + (memcmp(text, other, 12) < 0); }
CASE(race_first_difference) { touch_then(3, compare); }
CASE(norace_past_difference) { touch_then(4, compare); }

static void search(void) {
  REQUIRE(memchr(text, 'c', 12) == strchr(text, 'c') && strstr(text, "bc") == text + 1);
}
CASE(race_search_hit) { touch_then(2, search); }
CASE(norace_past_hit) { touch_then(3, search); }

static void print(void) {
  char line[64];
  result = snprintf(line, sizeof line, "%Lf %f %% %*d %.*s", 1.0L, 2.0, 3, 4, 5, text);
}
CASE(race_printed_string) { touch_then(4, print); }
// CHECK: snprintf
CASE(norace_past_precision) { touch_then(5, print); }

static void print_into_text(void) { result = snprintf(text, sizeof text, "%2$s%1$d", 1, "ab"); }
CASE(race_print_buffer) { touch_then(3, print_into_text); }
CASE(norace_past_printed) { touch_then(4, print_into_text); }

static void scan(void) { REQUIRE(sscanf("1 xyz", "%*d %s", text) == 1); }
CASE(race_scanned_string) { touch_then(3, scan); }
CASE(norace_past_scanned) { touch_then(4, scan); }

static void read_line(void) {
  FILE* stream = fmemopen("ab\ncd", 5, "r");
  REQUIRE(fgets(text, sizeof text, stream) == text);
  fclose(stream);
}
CASE(race_line) { touch_then(3, read_line); }
CASE(norace_past_line) { touch_then(4, read_line); }

static void print_around_write(void) {
  printf("%d\n", 1);
  write_shared_data();
  printf("%d\n", 2);
  fflush(stdout);
}
CASE(race_despite_printf) { run_in_turn(print_around_write, print_around_write); }

static ssize_t count_output(void* cookie, const char* data, size_t size) {
  escape(cookie);
  escape(data);
  write_shared_data();
  return (ssize_t)size;
}
static FILE* custom_stream;
static void use_custom_stream(void) {
  fputs(text, custom_stream);
  fflush(custom_stream);
}
CASE(norace_custom_stream) {
  custom_stream = fopencookie(NULL, "w", (cookie_io_functions_t){.write = count_output});
  run_in_turn(use_custom_stream, use_custom_stream);
  REQUIRE(fclose(custom_stream) == 0 && shared_data == 2);
}
