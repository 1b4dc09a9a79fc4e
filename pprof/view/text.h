// Names and numbers, as the viewers show them.
#pragma once

#include <string>
#include <string_view>

namespace heddle::profiler::view {

// Safe for a terminal, and cut if it is absurdly long.
std::string printable(std::string_view text);

// A C++ name without its return type, template arguments and parameters, as pprof shows it. Other
// names stay as they are.
std::string short_name(std::string_view name);

// Such as "1.25s", "3.00MB" or "17".
std::string format_value(double value, std::string_view unit);

}  // namespace heddle::profiler::view
