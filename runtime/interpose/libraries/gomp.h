// What the two files that model GCC's OpenMP runtime share.
#pragma once

namespace heddle::runtime {

inline constexpr const char* gomp = "libgomp.so.1";

}  // namespace heddle::runtime
