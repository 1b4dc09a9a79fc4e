// A tile: the state of 512 bytes of the program, beyond their shadow words.
//
// The history of a granule is the union of its shadow word, its column in `older`, the tile's two
// whole-tile records and the tile's marks. For any access ever made, the history holds it or a
// later one that races with everything that it would. All of it changes under the tile's lock,
// apart from a task's own marks and from contended granules.
//
// A column is trimmed only when a record sinks into it, so it may still hold what the shadow word
// has made needless.
//
// Because the check of an access and its addition are one step under that lock, of two accesses at
// the same instant the second always meets the first. The two exceptions keep that promise in their
// own ways: see marks.h and contention.h. invariants.h spells out how the fields must agree.
#pragma once

#include <array>
#include <atomic>
#include <bit>
#include <cstdint>

#include "racert/layout/address_space.h"
#include "racert/shadow/columns.h"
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

// For each granule, the sync objects at its addresses.
using SyncTable = std::array<std::atomic<SyncObject*>, granules_per_tile>;

struct alignas(base::cache_line_size) Tile {
  std::atomic<TileOwner> owner;
  std::uint16_t last_locker;  // Zero before the first.
  std::uint8_t locks_to_go;   // By the last locker, before it is offered the bias.
  std::uint8_t handovers;

  GranuleMask used;       // The other shadow words are empty.
  GranuleMask has_older;  // The other columns hold nothing but stale values.
  GranuleMask contended;  // The other shadow words are not.
  // Reads of these go to the marks; the others have none. Without the lock, it is only a hint.
  std::atomic<GranuleMask> marked;
  Columns older;

  // Each is empty, or stands for an access to every byte of the tile.
  Record whole_write;
  Record whole_read;
};

// The parts of a tile that are read without its lock, away from the cache line that locking takes.
// What they point to is freed only by a sweep.
struct TileLinks {
  std::atomic<MarkTable*> marks;
  std::atomic<SyncTable*> sync_objects;
};

static_assert(sizeof(Tile) * tile_compression == tile_size);
static_assert(sizeof(TileLinks) * link_compression == tile_size);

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

inline Record* shadow_of(Address address) {
  return reinterpret_cast<Record*>(raw(round_down(address, abi::granule_size)) ^
                                   address_space.shadow_flip);
}

inline std::span<Record> column_of(const Tile& tile, unsigned granule) {
  return has_granule(tile.has_older, granule) ? tile.older[granule] : std::span<Record>();
}

inline Record* words_of(const Tile& tile) { return shadow_of(start_of(tile)); }

}  // namespace heddle::racert
