// Contended granules: those that threads keep handing to each other. The tile's lock would be a
// second cache line to fetch for each access, and one that the granule's neighbours take away. So
// the shadow word carries a flag instead, and is its own lock.
//
// - A flagged word changes only by compare-and-exchange, or by the thread that has exchanged it for
//   Record::locked(). That thread may also change the granule's column.
// - The granule is not marked, and both whole-tile records happen before its word.
// - Whoever holds the tile's lock ends the contention of the granules that it works on, and of all
//   before it moves the columns.
//
// Only the holder of the tile's lock sets or clears the flag. An access without that lock checks
// the word that it loaded, and its exchange succeeds only if the word is still that one. Of two
// accesses at the same instant, one therefore fails, and starts again under the tile's lock, where
// it meets the other. Clearing the flag is such an exchange too, so nothing is added unseen after
// it.
#pragma once

#include "racert/shadow/succession.h"
#include "racert/shadow/tile_lock.h"

namespace heddle::racert {

// Whether a granule should become contended if `access` follows `top`. The tile is locked.
[[gnu::always_inline]] inline bool looks_contended(const Task& task, const Tile& tile,
                                                   unsigned granule, Record top, Record access) {
  if (!has_changed_hands_again(tile) || top.empty() || top.is_birth() || top.has_stamp_of(access))
    return false;
  // A message is written once, read once and freed, and is better off without the flag.
  if (access.modified() == 0 && top.modified() != 0 && !has_granule(tile.has_older, granule)) {
    return false;
  }
  return tile.whole_read.empty() || may_follow(task, tile.whole_read);
}

inline void begin_contention(Tile& tile, unsigned granule, Record& word) {
  HEDDLE_DEBUG_CHECK(holds(tile) && !word.empty() && !has_granule(tile.marked, granule));
  tile.contended |= granule_bit(granule);
  word.store(word.contended());
}

// These add `access` without the tile's lock, or return false. `seen` was loaded from `word`, and
// is contended. The first needs the task to know it.
[[gnu::always_inline]] inline bool try_displace_contended(Tile& tile, unsigned granule,
                                                          Record& word, Record seen,
                                                          Record access) {
  base::prefetch_for_write(tile.older[granule].data());
  if (!word.try_replace(seen, Record::locked())) return false;
  base::note_acquired(base::LockRank::contended_word);
  // Holders of the tile's lock change only the other bits of the mask.
  const bool kept = has_granule(__atomic_load_n(&tile.has_older, __ATOMIC_RELAXED), granule) &&
                    try_sink(tile.older[granule], seen.uncontended(), access);
  base::note_released(base::LockRank::contended_word);
  word.store(kept ? access.contended() : seen);
  return kept;
}

[[gnu::always_inline]] inline bool try_add_contended(Thread& thread, Tile& tile, unsigned granule,
                                                     Record& word, Record seen, Record access) {
  base::prefetch_for_write(&word);
  const Record top = seen.uncontended();
  check_record(top);
  if (top.is_continued_by(access)) {
    access = widen(thread, top, access);
  } else if (top.empty() || !may_follow(*thread.task, top)) {
    return false;
  } else if (outlasts(top, access)) {
    return try_displace_contended(tile, granule, word, seen, access);
  }
  return word.try_replace(seen, access.contended());
}

void end_contention_slowly(Tile& tile, GranuleMask granules);

// With the tile locked, or the world stopped.
inline void end_contention(Tile& tile, GranuleMask granules) {
  if ((tile.contended & granules) != 0) [[unlikely]] {
    end_contention_slowly(tile, tile.contended & granules);
  }
}

}  // namespace heddle::racert
