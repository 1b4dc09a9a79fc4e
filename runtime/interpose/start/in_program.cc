// Starts a runtime that is linked into the executable, before any constructor.
#include "runtime/interpose/core/process.h"

namespace heddle::runtime {
namespace {

[[gnu::section(".preinit_array"), gnu::used]] void (*const start_entry)() = start_runtime;

}  // namespace
}  // namespace heddle::runtime
