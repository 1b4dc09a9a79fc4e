// Describing goroutines, in the form of Go's tracebacks.
#pragma once

#include <string_view>

#include "base/text.h"
#include "runtime/goroutines/scheduler/state/goroutine.h"

namespace heddle::goroutines {

// Such as "chan receive" or "runnable".
std::string_view describe_state(State state, WaitReason reason);

// The calling goroutine or thread. Usable in a handler of a signal that it caused.
void print_own_traceback();

// Prints `headline` and every goroutine on standard error, and ends the process. It needs a Scope.
enum class Running : std::uint8_t { left_alone, stopped };
[[noreturn]] void dump_and_exit(std::string_view headline, Running running);

}  // namespace heddle::goroutines
