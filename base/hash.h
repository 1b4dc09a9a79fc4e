#pragma once

#include <cstdint>

namespace heddle::base {

// Enough to pick a bucket, but nearly linear: sums of its results collide.
constexpr std::uint64_t scatter(std::uint64_t value) {
  const auto product = static_cast<unsigned __int128>(value) * 0x9e37'79b9'7f4a'7c15;
  return static_cast<std::uint64_t>(product) ^ static_cast<std::uint64_t>(product >> 64);
}

// Folds `value` into `hash`. Every bit of the result depends on every bit of both.
constexpr std::uint64_t mix(std::uint64_t hash, std::uint64_t value) {
  return scatter(scatter(hash + 0x2545'f491'4f6c'dd1d) ^ scatter(~value));
}

}  // namespace heddle::base
