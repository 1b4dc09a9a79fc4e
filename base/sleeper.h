// Where a thread of this process sleeps in the kernel. Usable in a signal handler and inside
// malloc.
#pragma once

#include <sys/types.h>

#include <optional>

#include "base/registers.h"

namespace heddle::base {

struct Sleeper {
  std::optional<long> system_call;  // None if it waits for a page, or is not asleep.
  Registers registers;              // The stack pointer and the pc. Unknown if it is not asleep.
};

Sleeper look_at_sleeper(pid_t thread);

}  // namespace heddle::base
