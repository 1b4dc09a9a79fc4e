#include "runtime/interpose/core/call.h"

#include "runtime/events/process/code.h"
#include "runtime/interpose/core/cxx_library.h"

namespace heddle::runtime {

bool is_checked_caller(Pc return_address) {
  if (!events::is_instrumented(return_address)) return cxx_library_acts_for_user(return_address);

  // A library function that ends in a tail call, as "drop a reference, then free" does, leaves the
  // return address of its own caller. The call instruction there tells who really called.
  const Pc target = direct_call_target(return_address);
  if (!events::is_instrumented(target)) return true;
  const Pc callee = follow_linkage_stub(target);
  return callee == target || is_interceptor(callee) || events::is_instrumented(callee) ||
         cxx_library_acts_for_user(callee);
}

}  // namespace heddle::runtime
