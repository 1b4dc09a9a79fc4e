// Where in the area of its class a run of new blocks goes, and in which kind of pages.
#pragma once

#include <algorithm>
#include <bit>
#include <cstddef>

#include "base/cpu.h"
#include "base/pages.h"
#include "racert/shadow/tile.h"

namespace heddle::racert {

// A class that outgrows this goes on in huge pages, which spare hundreds of faults each. The
// largest blocks never do, since programs may use little of them.
inline constexpr std::size_t size_before_huge_pages = 512 << 10;
inline constexpr std::size_t largest_block_in_huge_pages = 32 << 20;

constexpr std::size_t blocks_to_a_tile_edge(std::size_t size) {
  return tile_size >> std::min(std::countr_zero(size), std::countr_zero(tile_size));
}

// The first block that lies wholly beyond the class's first huge page, and begins a tile.
inline std::size_t first_block_in_huge_pages(std::size_t size) {
  return round_up(((base::huge_page_size - 1) / size) + 1, blocks_to_a_tile_edge(size));
}

struct Placement {
  std::size_t first_block;
  bool in_huge_pages;
};

// For `count` blocks of `size` bytes, in a class that has `existing` so far. The area's first huge
// page has been touched as small ones, so a class that moves to huge pages skips the rest of it.
inline Placement place_run(std::size_t size, std::size_t existing, std::size_t count) {
  const bool is_busy = (existing + count) * size > size_before_huge_pages;
  const bool skips = is_busy && existing > 0;
  return {.first_block = skips ? std::max(existing, first_block_in_huge_pages(size)) : existing,
          .in_huge_pages = is_busy && size <= largest_block_in_huge_pages};
}

}  // namespace heddle::racert
