// Loads the library that its argument names.
#include <dlfcn.h>
#include <stdio.h>

int main(int count, char** arguments) {
  if (count == 2 && dlopen(arguments[1], RTLD_NOW) != NULL) return 0;
  fprintf(stderr, "loader: %s\n", dlerror());
  return 1;
}
