#pragma once

#include <cstdint>

namespace heddle::base {

// Folds `value` into `hash`. Every bit of the result depends on every bit of both.
constexpr std::uint64_t mix(std::uint64_t hash, std::uint64_t value) {
  const auto product = static_cast<unsigned __int128>(hash + value) * 0x9e37'79b9'7f4a'7c15;
  return static_cast<std::uint64_t>(product) ^ static_cast<std::uint64_t>(product >> 64);
}

}  // namespace heddle::base
