// The accesses that a printf or scanf format asks for. Checking stops at a conversion that is not
// known, such as one that the program registered.
#pragma once

#include <cstdarg>

#include "runtime/interpose/core/call.h"

namespace heddle::runtime {

// Leaves `arguments` as it is.
void check_printed(const Call& call, const char* format, va_list arguments);

// `assigned` is what scanf returned.
void check_scanned(const Call& call, const char* format, va_list targets, int assigned);

}  // namespace heddle::runtime
