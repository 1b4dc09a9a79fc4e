// The common case of an access: it happens after a granule's shadow word, and takes its place.
//
// Unless a granule is marked, its older records and the whole-tile write happen before its shadow
// word. A task that knows the word therefore need not look at those.
#pragma once

#include "racert/shadow/invariants.h"
#include "racert/shadow/runs.h"
#include "racert/shadow/tile.h"
#include "racert/sites/sites.h"

namespace heddle::racert {

// Whether any access of the task may follow `record`.
[[gnu::always_inline]] inline bool may_follow(const Task& task, Record record) {
  if (!record.is_plain() && record.is_free()) [[unlikely]] {
    return false;
  }
  return task.clock.knows(record.stamp());
}

// Joins two plain records of one stamp.
[[gnu::always_inline]] inline Record widen(Thread& thread, Record own, Record access) {
  HEDDLE_DEBUG_CHECK(own.is_continued_by(access));
  if (own.site() == access.site()) return own.widened_by(access, own.site());
  if (access.written() != 0 && own.plain_without(access).empty()) return access;
  const ByteMask taken = (access.written() & ~own.written()) | (access.touched() & ~own.touched());
  SiteId site = thread.recent_sites.find(mixed_site_key(own.site(), access.site(), taken));
  if (site == SiteId::unknown) [[unlikely]] {
    site = taken == 0 ? own.site() : intern_mixed_site(thread, own.site(), access.site(), taken);
  }
  return own.widened_by(access, site);
}

// Whether a part of `top`, which is not empty, must be kept when `access` follows it.
[[gnu::always_inline]] inline bool outlasts(Record top, Record access) {
  if (access.written() == all_bytes || top.has_shape_of(access)) return false;
  return !top.without(access).empty();
}

[[gnu::always_inline]] inline bool try_keep_older(Tile& tile, unsigned granule, Record top,
                                                  Record access) {
  HEDDLE_DEBUG_CHECK(holds(tile) && !top.is_contended());
  if (tile.older.empty()) return false;
  const std::span<Record> column = tile.older[granule];
  // A column that holds nothing of use need not be fetched.
  if (!has_granule(tile.has_older, granule) || top.written() == all_bytes) {
    column.front() = top.without(access);
    for (Record& place : column.subspan(1)) place.store({});
  } else if (!try_sink(column, top, access)) {
    return false;
  }
  tile.has_older |= granule_bit(granule);
  return true;
}

// The task's own whole-tile record is better copied to all the words at once.
[[gnu::always_inline]] inline bool may_follow_summaries(const Task& task, const Tile& tile,
                                                        Record access) {
  if ((tile.whole_write.bits() | tile.whole_read.bits()) == 0) [[likely]] {
    return true;
  }
  if (tile.whole_write.is_plain() && tile.whole_write.has_stamp_of(access)) return false;
  if (access.written() == 0 && tile.whole_read.is_plain() && tile.whole_read.has_stamp_of(access))
    return false;
  return may_follow(task, tile.whole_write);
}

// Adds `access` to a locked tile in the common cases. If it returns false, History::add() must
// follow. `top` is the value of the granule's shadow word, and is not contended.
template <Kind Known>
[[gnu::always_inline]] inline bool try_add(Thread& thread, Tile& tile, unsigned granule,
                                           Record& word, Record top, Record access) {
  const Task& task = *thread.task;
  check_tile(tile, granule_bit(granule));
  HEDDLE_DEBUG_CHECK(top == word && access.stamp() == task.stamp);
  if (has_granule(tile.marked, granule)) [[unlikely]] {
    return false;
  }
  if (Known != Kind::read && !tile.whole_read.empty()) [[unlikely]] {
    if (!may_follow(task, tile.whole_read)) return false;
  }
  if (top.empty()) {
    if (!may_follow_summaries(task, tile, access)) return false;
    tile.used |= granule_bit(granule);
  } else if (top.is_continued_by(access)) {
    access = widen(thread, top, access);
  } else if (!may_follow(task, top) ||
             (outlasts(top, access) && !try_keep_older(tile, granule, top, access))) {
    return false;
  }
  check_column_is_known(task, tile, granule, access);
  word.store(access);
  return true;
}

// Whether the granules have no history but their shadow words and columns, as is usual.
[[gnu::always_inline]] inline bool is_simple(const Tile& tile, GranuleMask granules) {
  return (tile.whole_write.bits() | tile.whole_read.bits() |
          ((tile.contended | tile.marked) & granules)) == 0;
}

// Adds a write of whole granules to a locked tile. If it returns false, History::add_write() must
// follow.
[[gnu::always_inline]] inline bool try_overwrite(const Task& task, Tile& tile, GranuleMask granules,
                                                 std::span<Record> words, Record access) {
  constexpr std::size_t most_granules = 32;
  check_tile(tile, granules);
  if (words.size() > most_granules || !is_simple(tile, granules)) return false;
  tile.used |= granules;
  const Clock::Flat known = task.clock.flat();
  for (Record& word : words) {
    const Record top = word;
    if (!known.knows(top.stamp()) || (!access.is_free() && top.is_free())) return false;
    word.store(access);
  }
  return true;
}

}  // namespace heddle::racert
