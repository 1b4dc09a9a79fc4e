// What a call of syscall(), or a system call between the sanitizers' hooks, means to the race
// engine.
#pragma once

#include <array>

#include "runtime/interpose/core/call.h"

namespace heddle::runtime {

using SystemCallArguments = std::array<long, 6>;

void before_system_call(const Call& call, long number, SystemCallArguments& arguments);

// `result` is negative if it failed.
void after_system_call(const Call& call, long number, const SystemCallArguments& arguments,
                       long result);

}  // namespace heddle::runtime
