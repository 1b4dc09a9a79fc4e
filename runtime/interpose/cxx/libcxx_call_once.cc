// libc++'s std::call_once. Compiled with exceptions, for Attempt.
#include <atomic>

#include "runtime/events/order.h"
#include "runtime/interpose/core/address_lock.h"
#include "runtime/interpose/core/call.h"
#include "runtime/interpose/core/cxx_library.h"
#include "runtime/interpose/core/interceptor.h"
#include "runtime/interpose/libc/sync/once.h"

namespace heddle::runtime {

// It replaces the library's in a static link, so it does the work itself. The inline part tests the
// flag for all ones.
HEDDLE_INTERCEPT_SYMBOL("_ZNSt3__111__call_onceERVmPvPFvS2_E", void, libcxx_call_once,
                        std::atomic<unsigned long>* flag, void* argument, void (*routine)(void*)) {
  constexpr unsigned long done = ~0UL;
  const AddressLock hold(flag);
  if (*flag != done) {
    {
      const Attempt attempt(flag);
      routine(argument);
    }
    *flag = done;
  } else if (!is_cxx_library_lock(flag, Call().caller())) {
    events::acquire(flag);
  }
}

}  // namespace heddle::runtime
