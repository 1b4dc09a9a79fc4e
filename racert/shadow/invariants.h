// What the checked build asserts of a tile. The hooks in assembly assert nothing themselves: these
// examine what they have left, when C++ next works on the granule and at each sweep.
#pragma once

#include "base/fatal.h"
#include "racert/shadow/tile_lock.h"
#include "racert/sites/sites.h"
#include "racert/state/timeline.h"

namespace heddle::racert {

// Whether the calling thread has the tile to itself.
inline bool holds(const Tile& tile) {
  return this_thread->activity == holding(tile) || has_stopped_world() ||
         (tile.owner == TileOwner::somebody && base::holds_lock(base::LockRank::tile));
}

inline void check_record(Record record) {
  if constexpr (base::checked_build) {
    if (record.empty() || record.is_dispute()) return;
    HEDDLE_CHECK(record.is_well_formed());
    HEDDLE_CHECK(block_of(record.stamp()) < timeline().block_count);
    HEDDLE_CHECK(is_in_use(record.site()));
    // Its slot would otherwise pass to a task that does not know this record.
    const Task& task = *this_thread->task;
    HEDDLE_CHECK(record.stamp() != task.stamp || task.last_recorded == task.stamp);
  }
}

inline void check_tile(const Tile& tile, GranuleMask granules) {
  if constexpr (base::checked_build) {
    HEDDLE_CHECK(holds(tile));
    HEDDLE_CHECK(((tile.has_older | tile.contended) & ~tile.used) == 0);
    HEDDLE_CHECK(tile.has_older == 0 || !tile.older.empty());
    HEDDLE_CHECK((tile.contended & tile.marked) == 0);
    HEDDLE_CHECK(links_of(tile).marks != nullptr ||
                 (tile.marked == 0 && !tile.whole_read.is_seal()));
    HEDDLE_CHECK(!tile.whole_read.is_seal() || tile.marked == 0);
    HEDDLE_CHECK(tile.whole_write.empty() || tile.whole_write.modified() == all_bytes);
    HEDDLE_CHECK(tile.whole_read.modified() == 0);
    check_record(tile.whole_write);
    check_record(tile.whole_read);
    // A contended word and its column may be changing.
    for_each_granule(granules & ~tile.contended, [&](unsigned granule) {
      const Record word = words_of(tile)[granule];
      HEDDLE_CHECK(word.empty() || has_granule(tile.used, granule));
      check_record(word);
      for (const Record record : column_of(tile, granule)) check_record(record);
    });
  }
}

// The task knew the shadow word, and so has not looked at the column before making `top` the new
// one. Past a limit, the record that ordered the two may have been forgotten.
inline void check_column_is_known(const Task& task, const Tile& tile, unsigned granule,
                                  Record top) {
  if constexpr (base::checked_build) {
    for (const Record older : column_of(tile, granule)) {
      HEDDLE_CHECK(older.without(top).empty() || task.clock.knows(older.stamp()) ||
                   is_coverage_reduced());
    }
  }
}

}  // namespace heddle::racert
