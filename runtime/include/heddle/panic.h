// The exception for mistakes that make a Go program panic.
#pragma once

#include <heddle/detail/abi.h>

#include <stdexcept>

namespace heddle {

// Thrown when the library is misused, as by a send on a closed channel. In code that is built with
// -fno-exceptions, the process prints the message and exits with status 2 instead.
class Panic : public std::logic_error {
 public:
  using std::logic_error::logic_error;
};

namespace detail {

[[noreturn, gnu::cold]] inline void panic(const char* message) {
#ifdef __cpp_exceptions
  throw Panic(message);
#else
  fail(message);
#endif
}

}  // namespace detail
}  // namespace heddle
