// The beginning and the end of memory's life. Each function treats every granule that its range
// touches as wholly inside it, and needs an Entry.
#pragma once

#include "racert/shadow/covered.h"
#include "racert/shadow/ignored_ranges.h"
#include "racert/shadow/pieces.h"
#include "racert/shadow/runs.h"
#include "racert/shadow/succession.h"
#include "racert/shadow/tile_lock.h"

namespace heddle::racert {

// Without the tile's lock, so an access at the same instant may not count yet.
inline bool has_history(const Tile& tile, GranuleMask granules) {
  const GranuleMask used = __atomic_load_n(&tile.used, __ATOMIC_RELAXED);
  return ((used | tile.marked) & granules) != 0 || !tile.whole_write.load().empty() ||
         !tile.whole_read.load().empty();
}

// `access` is the record of the free.
void free_range(Thread& thread, AddressRange range, Record access);
void forget_range(Thread& thread, AddressRange range);

// The same, and `birth` is all that the range then remembers. It may be empty.
void renew_range(Thread& thread, AddressRange range, Record birth);

// Empty if the running task's accesses are ignored.
inline Record birth_record(Thread& thread, Origin origin) {
  if (thread.task->ignoring_accesses > 0) return {};
  return Record::birth(thread.task->stamp,
                       find_site_of_call(thread, origin, AccessKind::allocation));
}

// Lets the next thread that uses the range's tiles have their bias at once.
void give_up_tiles(Thread& thread, AddressRange range);

// Gives back the pages of shadow words that a large free_range() or forget_range() has emptied.
void discard_shadow(AddressRange range);

// Runs `work` if the range lies in one tile that is biased to the thread, and returns its result.
template <class Work>
[[gnu::always_inline]] inline bool try_under_bias(Thread& thread, AddressRange range, Work work) {
  const Piece piece(range.begin, range.end());
  if (!is_in_one_tile(range) || !try_lock_biased(thread, piece.tile())) return false;
  bool done = false;
  [[clang::always_inline]] done = work(piece);
  unlock(thread, piece.tile(), TileOwner::somebody);
  return done;
}

// The same for a heap block, which is mostly small and its thread's own.
[[gnu::always_inline]] inline void free_block(Thread& thread, AddressRange block, Record access) {
  const auto overwrite = [&](const Piece& piece) {
    return links_of(block.begin).sync_objects == nullptr &&
           try_overwrite(*thread.task, piece.tile(), piece.granules(), piece.words(), access);
  };
  if (!try_under_bias(thread, block, overwrite)) free_range(thread, block, access);
}

// The tile is locked.
[[gnu::always_inline]] inline bool try_renew(const Piece& piece, Record birth) {
  Tile& tile = piece.tile();
  const GranuleMask granules = piece.granules();
  check_tile(tile, granules);
  if (piece.is_whole_tile() || !is_simple(tile, granules)) return false;
  if (birth.empty() && (tile.used & granules) == 0) return true;
  fill(piece.words(), birth);
  tile.used = birth.empty() ? tile.used & ~granules : tile.used | granules;
  tile.has_older &= ~granules;
  return true;
}

// The block has been freed or is new, so it has no locks or atomics.
[[gnu::always_inline]] inline void renew_block(Thread& thread, AddressRange block, Record birth) {
  const auto renew = [=](const Piece& piece) { return try_renew(piece, birth); };
  if (ignored_places.may_lie_in(block) || !try_under_bias(thread, block, renew)) {
    renew_range(thread, block, birth);
  }
}

}  // namespace heddle::racert
