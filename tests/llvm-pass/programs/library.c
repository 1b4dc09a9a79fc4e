// A shared library that links with -z defs although it refers to the runtime.
void __tsan_release(void* address);

static int counter;

int count_in_library(void) { return ++counter; }

void release_in_library(void* address) { __tsan_release(address); }
