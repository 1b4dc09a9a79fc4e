#pragma once

namespace heddle::runtime {

// Set in a preloaded runtime if the program has one of its own.
inline constinit bool is_standing_aside = false;

}  // namespace heddle::runtime
