// Sets of the bytes of one granule.
#pragma once

#include <cstddef>
#include <cstdint>

namespace heddle::racert {

// One bit for each byte of a granule.
using ByteMask = std::uint32_t;
inline constexpr ByteMask all_bytes = 0xff;

constexpr ByteMask byte_mask(std::size_t offset, std::size_t size) {
  return ((ByteMask{1} << size) - 1) << offset;
}

}  // namespace heddle::racert
