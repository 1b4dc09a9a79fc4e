// What the checked build asserts of records and tiles.
#pragma once

#include "base/fatal.h"
#include "racert/shadow/tile.h"
#include "racert/sites/sites.h"
#include "racert/state/timeline.h"

namespace heddle::racert {

// Whether the calling thread has the tile to itself.
inline bool holds(const Tile& tile) {
  return has_stopped_world() || (tile.locked && base::holds_lock(base::LockRank::tile));
}

inline void check_record(Record record) {
  if constexpr (base::checked_build) {
    if (record.empty()) return;
    HEDDLE_CHECK(record.is_well_formed());
    HEDDLE_CHECK(block_of(record.stamp()) < timeline().block_count);
    HEDDLE_CHECK(is_in_use(record.site()));
    // Its slot would otherwise pass to a task that does not know this record.
    const Task& task = *this_thread->task;
    HEDDLE_CHECK(record.stamp() != task.stamp || task.last_recorded == task.stamp);
  }
}

inline void check_tile(const Tile& tile) {
  if constexpr (base::checked_build) {
    HEDDLE_CHECK(holds(tile));
    HEDDLE_CHECK(tile.open == whole_lines(tile.open));
    HEDDLE_CHECK(tile.whole_write.empty() || tile.whole_write.modified() == all_bytes);
    HEDDLE_CHECK(tile.whole_read.modified() == 0);
    const GranuleMask summarized = links_of(tile).summarized;
    HEDDLE_CHECK(summarized == 0 ? tile.whole_write.empty() && tile.whole_read.empty()
                                 : (summarized | tile.open) == all_granules);
    check_record(tile.whole_write);
    check_record(tile.whole_read);
  }
}

// The granule's line is open and held, and `top` is its word.
inline void check_granule(const TileLinks& links, unsigned granule, Word top) {
  if constexpr (base::checked_build) {
    HEDDLE_CHECK(!top.is_closed() && top != Word::locked());
    HEDDLE_CHECK(!top.is_shared() || links.marks != nullptr);
    check_record(top.record());
    if (!top.has_column()) return;
    HEDDLE_CHECK(!links.columns.empty());
    const Task& task = *this_thread->task;
    // Past a limit, the record that ordered the two may have been forgotten.
    const bool must_know = top.leads() && task.clock.knows(top.stamp()) && !is_coverage_reduced();
    for (const Record older : links.columns[granule]) {
      check_record(older);
      HEDDLE_CHECK(!must_know || older.without(top.record()).empty() ||
                   task.clock.knows(older.stamp()));
    }
  }
}

}  // namespace heddle::racert
