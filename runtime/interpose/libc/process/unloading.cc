// dlclose. A stack must still get its names when its library has gone.
#include <dlfcn.h>

#include "base/modules.h"
#include "runtime/events.h"
#include "runtime/interpose/core/interceptor.h"
#include "runtime/interpose/core/loaded_libraries.h"

namespace heddle::runtime {
namespace {

void remember_modules() {
  const events::CriticalSection critical;
  events::record_pending_stacks();
  events::forget_code();
  base::module_list().refresh();
}

}  // namespace

HEDDLE_INTERCEPT(int, dlclose, void* library) {
  if constexpr (events::checks_races) return close_in_order(library);
  return close_library(library);
}

int close_library(void* library) {
  remember_modules();
  const int result = real::dlclose(library);
  remember_modules();
  return result;
}

void* pin_library(const char* name) {
  const auto open = reinterpret_cast<decltype(&dlopen)>(real_dlsym()(RTLD_NEXT, "dlopen"));
  return open(name, RTLD_LAZY | RTLD_NOLOAD);
}

void unpin_library(void* library) { real::dlclose(library); }

}  // namespace heddle::runtime
