// Starts the runtime that `heddle profile` preloads, unless the program has one of its own.
#include "runtime/interpose/core/interceptor.h"
#include "runtime/interpose/core/process.h"
#include "runtime/interpose/start/start.h"

namespace heddle::runtime {
namespace {

void (*const start_entry [[gnu::section(".init_array"), gnu::used]])() = start_runtime;

}  // namespace

// The program's runtime calls this, and then reaches libc without passing through this library.
extern "C" [[gnu::visibility("default")]] NextLookup* __heddle_stand_aside() {
  is_standing_aside = true;
  return find_next;
}

}  // namespace heddle::runtime
