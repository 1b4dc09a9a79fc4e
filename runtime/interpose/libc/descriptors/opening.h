#pragma once

#include "runtime/interpose/core/call.h"

namespace heddle::runtime {

// Passes on the result of a call that fills `ends` with two new descriptors.
int after_pipe(const Call& call, const int* ends, int result);

}  // namespace heddle::runtime
