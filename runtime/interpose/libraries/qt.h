// What the two files that model Qt Core share.
#pragma once

#include <cstdint>

namespace heddle::runtime {

inline constexpr const char* qt = "libQt6Core.so.6";

// A QDeadlineTimer, which is passed in two registers.
struct Deadline {
  std::int64_t first;
  std::int64_t second;
};

}  // namespace heddle::runtime
