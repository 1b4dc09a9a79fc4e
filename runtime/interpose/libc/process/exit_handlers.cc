// Registering a function to run at exit.
#include <cstdlib>

#include "base/arena.h"
#include "runtime/events/order.h"
#include "runtime/events/process/critical_section.h"
#include "runtime/interpose/core/interceptor.h"
#include "runtime/interpose/core/process.h"

namespace heddle::runtime {
namespace {

// A handler runs on whichever thread exits, after its registration.
struct ExitHandler {
  void (*function)();
  void* argument;
};

template <class Function>
ExitHandler* register_exit_handler(Function* function, void* argument) {
  const events::CriticalSection critical;
  auto* handler = base::create<ExitHandler>(reinterpret_cast<void (*)()>(function), argument);
  events::release(handler);
  return handler;
}

template <class... Status>
void run_exit_handler(Status... status, void* registered) {
  auto* record = static_cast<ExitHandler*>(registered);
  const ExitHandler handler = *record;
  {
    const events::CriticalSection critical;
    events::acquire(record);
    events::forget_clock(record);
    base::destroy(record);
  }
  reinterpret_cast<void (*)(Status..., void*)>(handler.function)(status..., handler.argument);
}

}  // namespace

HEDDLE_INTERCEPT(int, on_exit, void (*function)(int, void*), void* argument) {
  start_runtime();
  return real::on_exit(run_exit_handler<int>, register_exit_handler(function, argument));
}

HEDDLE_INTERCEPT_SYMBOL("__cxa_atexit", int, cxa_atexit, void (*function)(void*), void* argument,
                        void* library) {
  start_runtime();
  return real::cxa_atexit(run_exit_handler<>, register_exit_handler(function, argument), library);
}

}  // namespace heddle::runtime
