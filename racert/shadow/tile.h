// A tile: the state of 512 bytes of the program, beyond their shadow words.
//
// The history of a granule is the union of its word's record, its column, the tile's marks, and the
// tile's summaries if they apply to it. For any access ever made, the history holds it or a later
// one that races with everything that it would. It may also hold records that have become needless.
//
// A column belongs to the holder of its line, and a task's marks to that task. All else changes
// only under the tile's lock, which the common accesses neither take nor look at.
#pragma once

#include <array>
#include <atomic>
#include <bit>
#include <cstdint>

#include "racert/layout/address_space.h"
#include "racert/shadow/columns.h"
#include "racert/shadow/line.h"
#include "racert/state/thread.h"

namespace heddle::racert {

struct MarkTable;
struct SyncObject;

inline constexpr std::size_t tile_size = granules_per_tile * abi::granule_size;

// One bit for each granule of a tile.
using GranuleMask = std::uint64_t;
inline constexpr GranuleMask all_granules = ~GranuleMask{0};

constexpr GranuleMask granule_bit(unsigned granule) { return GranuleMask{1} << granule; }

constexpr bool has_granule(GranuleMask granules, unsigned granule) {
  return ((granules >> granule) & 1) != 0;
}

// `count` is at least one.
constexpr GranuleMask granule_run(unsigned first, unsigned count) {
  return (all_granules >> (granules_per_tile - count)) << first;
}

template <class Function>
[[gnu::always_inline]] inline void for_each_granule(GranuleMask granules, Function function) {
  for (; granules != 0; granules &= granules - 1) {
    function(static_cast<unsigned>(std::countr_zero(granules)));
  }
}

// All the granules of the lines that hold any of these.
constexpr GranuleMask whole_lines(GranuleMask granules) {
  granules |= granules >> 4;
  granules |= granules >> 2;
  granules |= granules >> 1;
  return (granules & 0x0101'0101'0101'0101) * 0xff;
}

// Calls `function` with the first granule of each line in `lines`, which are whole.
template <class Function>
[[gnu::always_inline]] inline void for_each_line(GranuleMask lines, Function function) {
  for_each_granule(lines & 0x0101'0101'0101'0101, function);
}

// For each granule, the sync objects at its addresses.
using SyncTable = std::array<std::atomic<SyncObject*>, granules_per_tile>;

// A summary is empty, or stands for an access to every byte of the tile. The marks hold more of
// them, for concurrent reads. Of the two here, the write happens before the read.
struct alignas(32) Tile {
  std::atomic<bool> locked;
  bool is_listed;    // Its region is known to be in use.
  GranuleMask open;  // The words of the other lines are closed.
  Record whole_write;
  Record whole_read;
};

// What is read without the tile's lock, away from the cache line that locking takes.
struct TileLinks {
  Columns columns;  // Replaced only while every open line is held.
  // The granules to which the summaries apply: none if there are none, and otherwise at least those
  // of the closed lines.
  std::atomic<GranuleMask> summarized;
  // Only a sweep frees these.
  std::atomic<MarkTable*> marks;
  std::atomic<SyncTable*> sync_objects;
};

static_assert(sizeof(Tile) * tile_compression == tile_size);
static_assert(sizeof(TileLinks) * tile_compression == tile_size);

inline Tile& tile_of(Address address) {
  return pointer_to<Tile>(address_space.tiles)[raw(address) / tile_size];
}

inline TileLinks& links_of(Address address) {
  return pointer_to<TileLinks>(address_space.links)[raw(address) / tile_size];
}

inline TileLinks& links_of(const Tile& tile) {
  return pointer_to<TileLinks>(address_space.links)[&tile - pointer_to<Tile>(address_space.tiles)];
}

inline Address start_of(const Tile& tile) {
  return Address{(address_of(&tile) - address_space.tiles) * tile_compression};
}

constexpr unsigned granule_of(Address address) {
  return (raw(address) / abi::granule_size) % granules_per_tile;
}

inline Address address_in(const Tile& tile, unsigned granule) {
  return start_of(tile) + granule * abi::granule_size;
}

inline Word* shadow_of(Address address) {
  return reinterpret_cast<Word*>(raw(round_down(address, abi::granule_size)) ^
                                 address_space.shadow_flip);
}

inline Address address_shadowed_by(const Word& word) {
  return Address{raw(address_of(&word)) ^ address_space.shadow_flip};
}

inline Word* words_of(const Tile& tile) { return shadow_of(start_of(tile)); }

}  // namespace heddle::racert
