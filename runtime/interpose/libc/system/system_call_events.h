// What a call of syscall() means to the race engine.
#pragma once

#include <array>

#include "runtime/interpose/core/call.h"

namespace heddle::runtime {

using SystemCallArguments = std::array<long, 6>;

void before_system_call(const Call& call, long number, SystemCallArguments& arguments);
void after_system_call(const Call& call, long number, const SystemCallArguments& arguments,
                       long result);

}  // namespace heddle::runtime
