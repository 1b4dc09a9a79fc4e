// Where the program, its shadow words, the tiles and the heap lie.
//
// The address space is cut into slices of 1 TiB. The layout is chosen at start-up around wherever
// the kernel put the program, so any amount of address randomisation works. Slices that are not the
// program's are reserved, so that the kernel never puts a mapping where it would have no shadow.
#pragma once

#include <bitset>
#include <cstddef>
#include <cstdint>
#include <optional>

#include "base/address.h"
#include "base/cpu.h"

namespace heddle::racert {

inline constexpr unsigned slice_bits = 40;
inline constexpr std::size_t slice_size = std::size_t{1} << slice_bits;
inline constexpr std::size_t slice_count = std::size_t{1} << (base::user_address_bits - slice_bits);
inline constexpr std::size_t heap_slices = 10;

// One byte of Tile, and of TileLinks, for this many of the program's.
inline constexpr std::size_t tile_compression = 16;
inline constexpr std::size_t tile_slices = 2 * slice_count / tile_compression;

using Slices = std::bitset<slice_count>;

struct Layout {
  Slices program;  // With the heap.
  std::size_t flip_in_slices = 0;
  std::size_t first_tile_slice = 0;
  std::size_t first_heap_slice = 0;
};

// `occupied` must stay the program's, and as many as possible of the slices after
// `mapping_slice`, where the kernel puts new mappings, in the direction in which they grow.
std::optional<Layout> choose_layout(const Slices& occupied, std::size_t mapping_slice,
                                    bool grows_upwards);

struct alignas(base::cache_line_size) AddressSpace {
  std::uintptr_t shadow_flip = 0;
  Address tiles{};
  Address links{};
  AddressRange heap;
  Slices program;
};

extern constinit AddressSpace address_space;

// Ends the process with the cause if it cannot. Later calls do nothing.
void map_address_space();

}  // namespace heddle::racert
