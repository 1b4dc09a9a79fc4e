// The exception for misuse that Go answers with a panic.
#pragma once

#include <heddle/detail/abi.h>

#include <stdexcept>

namespace heddle {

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
