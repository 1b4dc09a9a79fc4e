// System calls that bypass libc: they are not interposed, are no cancellation points and leave
// errno alone. Usable in a signal handler and inside malloc.
#pragma once

#include <sys/syscall.h>

#include <type_traits>

#include "base/cpu.h"

namespace heddle::base {

template <class T>
long system_call_argument(T value) {
  if constexpr (std::is_pointer_v<T> || std::is_null_pointer_v<T>) {
    return reinterpret_cast<long>(value);
  } else {
    return static_cast<long>(value);
  }
}

// Returns the call's result, or the error number negated.
template <class... Arguments>
long system_call(long number, Arguments... arguments) {
  return enter_kernel(number, system_call_argument(arguments)...);
}

}  // namespace heddle::base
