// dlclose.
#include <dlfcn.h>

#include "runtime/events/process/code.h"
#include "runtime/interpose/core/interceptor.h"
#include "runtime/interpose/libc/process/loading.h"

namespace heddle::runtime {

HEDDLE_INTERCEPT(int, dlclose, void* library) {
  return events::checks_races() ? close_in_order(library) : close_library(library);
}

int close_library(void* library) {
  events::libraries_changing();
  const int result = real::dlclose(library);
  events::libraries_changing();
  return result;
}

}  // namespace heddle::runtime
