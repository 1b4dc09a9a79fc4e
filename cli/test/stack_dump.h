// The stacks of a process that hangs.
#pragma once

#include <sys/types.h>

#include <string>

namespace heddle::cli::test {

// Describes every thread and goroutine of a race build that has been stopped. It may end by this.
std::string dump_stacks(pid_t pid);

}  // namespace heddle::cli::test
