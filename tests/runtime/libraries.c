// Shared libraries. The program's search path holds plugins/ but not plugins/private/.
#include <dlfcn.h>

#include "tests/programs/cases.h"

void drop_reference(int* object);
void* open_from_library(const char* name);

static int* object;
static void use_and_drop(void) {
  REQUIRE(object[1] == 0);
  drop_reference(object);
}
CASE(norace_hidden_reference_count) {
  object = calloc(2, sizeof(int));
  object[0] = 2;
  run_in_turn(use_and_drop, use_and_drop);
}

CASE(norace_search_path_of_caller) {
  REQUIRE(dlopen("libchecked.so", RTLD_NOW) == NULL && dlerror() != NULL);
  REQUIRE(open_from_library("libchecked.so") != NULL);
}

static void read_plugin(void) {
  REQUIRE(*(int*)dlsym(open_from_library("libchecked.so"), "library_value") == 1);
}
CASE(norace_constructor) { run_in_turn(read_plugin, read_plugin); }

static void write_plugin(void) {
  ++*(int*)dlsym(open_from_library("libchecked.so"), "library_value");
}
CASE(race_in_plugin) { run_in_turn(write_plugin, write_plugin); }
// CHECK: library_value

static void open_around_write(void) {
  dlclose(dlopen("libm.so.6", RTLD_NOW));
  write_shared_data();
  dlclose(dlopen("libm.so.6", RTLD_NOW));
}
CASE(race_despite_dlopen) { run_in_turn(open_around_write, open_around_write); }
