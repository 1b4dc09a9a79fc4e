// A library for libraries.c, built both with and without instrumentation.
#include <dlfcn.h>
#include <stdlib.h>

int library_value;

__attribute__((constructor)) static void construct(void) { library_value = 1; }

void* open_from_library(const char* name) {
  void* volatile library = dlopen(name, RTLD_NOW);
  return library;
}

// The first word of the object counts its references. Optimised, this ends in a jump to free.
void drop_reference(int* object) {
  if (__atomic_sub_fetch(object, 1, __ATOMIC_ACQ_REL) == 0) free(object);
}
