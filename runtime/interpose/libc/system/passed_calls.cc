// A runtime that only profiles lacks the interceptors that check these calls, and must still be
// able to watch them.

#include "runtime/interpose/libc/system/blocking_call_list.h"

namespace heddle::runtime {

HEDDLE_CALLS_THAT_RACE_BUILDS_INTERCEPT(HEDDLE_PASS_ON)

}  // namespace heddle::runtime
