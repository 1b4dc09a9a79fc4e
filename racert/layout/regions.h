// Which parts of the program's memory have shadow state, so that sweeps and calls on huge ranges
// can skip the rest. A region is the memory whose tiles fill one page.
//
// A region is in use from the first lock of one of its tiles, or its first sync object, until a
// sweep finds it empty. Its bit is set and the region listed under one lock. Another thread may see
// the bit before the list has grown, but only a sweep reads the list, and that waits for the first
// thread to leave the engine. The sweep zeroes the tiles of a region that it drops, so their next
// lock counts as a first again.
#pragma once

#include <cstddef>

#include "base/address.h"
#include "base/cpu.h"
#include "base/vector.h"
#include "racert/layout/address_space.h"

namespace heddle::racert {

inline constexpr std::size_t region_size = base::page_size * tile_compression;

void map_regions();

// Before a tile first gets any state. Needs an Entry.
void note_region_in_use(Address address);

// The lowest address from `from` that lies in a region in use, or `end`.
Address next_address_in_use(Address from, Address end);

std::size_t region_count();

// With the world stopped: the start of each region in use.
base::Vector<Address>& regions_in_use();

// With the world stopped: keeps the regions for which `keep` is true.
void retain_regions(bool (*keep)(Address region));

}  // namespace heddle::racert
