// Steps of 16 bytes up to 256, four to each doubling up to 1 MiB, then powers of two. A large block
// wastes only address space, since the kernel commits its pages as they are used.
#pragma once

#include <array>
#include <bit>
#include <cstddef>
#include <cstdint>

namespace heddle::racert {

enum class SizeClass : std::uint8_t {};

constexpr std::size_t raw(SizeClass size_class) { return static_cast<std::size_t>(size_class); }

inline constexpr std::size_t size_class_count = 80;
inline constexpr std::size_t largest_block_size = std::size_t{1} << 36;

// Each class has this much address space, in which its blocks lie end to end.
inline constexpr std::size_t class_area_size = std::size_t{1} << 37;

// `size` is at least one.
constexpr SizeClass size_class_for(std::size_t size) {
  if (size <= 256) return static_cast<SizeClass>((size - 1) / 16);
  const std::size_t width = std::bit_width(size - 1);
  if (width > 20) return static_cast<SizeClass>(64 + width - 21);
  return static_cast<SizeClass>(16 + (4 * (width - 9)) + (((size - 1) >> (width - 3)) & 3));
}

struct ClassGeometry {
  std::size_t block_size;
  std::uint64_t reciprocal;  // Of the size, scaled by 2^64.
};

inline constexpr std::array<ClassGeometry, size_class_count> class_geometry = [] {
  std::array<ClassGeometry, size_class_count> table{};
  for (std::size_t index = 0; index < table.size(); index++) {
    std::size_t size = 16 * (index + 1);
    if (index >= 16 && index < 64) size = (5 + (index % 4)) << (6 + ((index - 16) / 4));
    if (index >= 64) size = std::size_t{1} << (index - 64 + 21);
    table[index] = {.block_size = size, .reciprocal = (~std::uint64_t{0} / size) + 1};
  }
  return table;
}();

constexpr std::size_t block_size_of(SizeClass size_class) {
  return class_geometry[raw(size_class)].block_size;
}

// The block that holds the byte at `offset` in the area of its class.
constexpr std::size_t block_index(SizeClass size_class, std::size_t offset) {
  return (static_cast<unsigned __int128>(offset) * class_geometry[raw(size_class)].reciprocal) >>
         64;
}

static_assert([] {
  for (std::size_t index = 0; index < size_class_count; index++) {
    const auto size_class = static_cast<SizeClass>(index);
    const std::size_t size = block_size_of(size_class);
    const std::size_t last = (class_area_size / size) - 1;
    if (size_class_for(size) != size_class || raw(size_class_for(size + 1)) != index + 1 ||
        block_index(size_class, last * size) != last ||
        block_index(size_class, ((last + 1) * size) - 1) != last) {
      return false;
    }
  }
  return class_geometry.back().block_size == largest_block_size;
}());

}  // namespace heddle::racert
