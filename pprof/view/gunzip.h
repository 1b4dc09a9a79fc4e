#pragma once

#include <string>
#include <string_view>

namespace heddle::profiler::view {

inline constexpr std::size_t largest_profile = std::size_t{1} << 30;

inline bool is_gzipped(std::string_view bytes) { return bytes.starts_with("\x1f\x8b"); }

// Throws BadProfile if `bytes` are damaged, or unpack to far more than any profile does.
std::string gunzip(std::string_view bytes);

}  // namespace heddle::profiler::view
