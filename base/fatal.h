// Ending the process with a message. Usable in a signal handler and inside malloc.
#pragma once

#include <string_view>

#include "base/text.h"

namespace heddle::base {

// The exit status when Heddle cannot go on. It differs from the status for a race.
inline constexpr int fatal_status = 2;

void write_all(int descriptor, std::string_view bytes);
[[noreturn]] void exit_now(int status);

// Prints "heddle: ", the parts and a newline on standard error.
template <class... Parts>
void warn(const Parts&... parts) {
  Text message;
  message.append("heddle: ", parts..., '\n');
  write_all(2, message.view());
}

// For bad input and exhausted resources: the parts name the cause and the remedy.
template <class... Parts>
[[noreturn, gnu::cold]] void fatal(const Parts&... parts) {
  warn(parts...);
  exit_now(fatal_status);
}

[[noreturn, gnu::cold]] void check_failed(const char* condition, const char* file, int line);

#ifdef HEDDLE_CHECKED
inline constexpr bool checked_build = true;
#else
inline constexpr bool checked_build = false;
#endif

}  // namespace heddle::base

// An invariant of Heddle's own.
#define HEDDLE_CHECK(condition) \
  ((condition) ? void() : ::heddle::base::check_failed(#condition, __FILE_NAME__, __LINE__))

// An invariant that is too costly to test outside the checked build, which is configured with
// -DHEDDLE_CHECKED=ON. Any other build compiles the condition, and generates no code for it.
#define HEDDLE_DEBUG_CHECK(condition) \
  (::heddle::base::checked_build ? HEDDLE_CHECK(condition) : void())
