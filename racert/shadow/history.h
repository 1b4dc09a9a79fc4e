// Checking an access against the history of one granule, and adding it. See tile.h.
//
// Unless a granule is marked, its older records and the whole-tile write happen before its shadow
// word. A task that knows the word therefore need not look at those.
#pragma once

#include "racert/shadow/marks.h"
#include "racert/shadow/tile_lock.h"

namespace heddle::racert {

// Adds `access` to a locked tile if that needs no call. If it returns false, History::add() must
// follow. The granule is not marked, and `word` is its shadow word.
[[gnu::always_inline]] inline bool try_add(Thread& thread, Tile& tile, unsigned granule,
                                           Record& word, Record access) {
  const Clock& clock = thread.task->clock;
  if (!tile.whole_read.empty() &&
      (access.modified() != 0 ? !clock.surely_knows(tile.whole_read.stamp())
                              : word.empty() && tile.whole_read.stamp() == access.stamp())) {
    return false;
  }
  const Record top = word;
  if (top.empty()) {
    if (!tile.whole_write.empty() && (tile.whole_write.stamp() == access.stamp() ||
                                      !clock.surely_knows(tile.whole_write.stamp()))) {
      return false;
    }
    if (has_granule(tile.has_older, granule)) return false;
    tile.used |= granule_bit(granule);
    word.store(access);
    return true;
  }
  Record displaced;
  Record result = access;
  if (top.stamp() == access.stamp() && top.is_plain() && access.is_plain()) {
    result = widen<false>(thread, top, access);
    if (result.empty()) return false;
  } else {
    if (!clock.surely_knows(top.stamp())) return false;
    displaced = top.without(access);
  }
  if (!displaced.empty() || has_granule(tile.has_older, granule)) {
    const Sunk sunk = sink(tile.older[granule], access, displaced);
    if (!sunk.homeless.empty()) return false;
    if (sunk.occupied != has_granule(tile.has_older, granule)) {
      tile.has_older ^= granule_bit(granule);
    }
  }
  word.store(result);
  return true;
}

// A locked tile, as the running task sees it.
class History {
 public:
  History(Thread& thread, Tile& tile)
      : thread_(thread),
        clock_(thread.task->clock),
        tile_(tile),
        links_(links_of(tile)),
        words_(words_of(tile)) {}

  void add(unsigned granule, Record access);

  // These take an access to every byte of the granules.
  void add_write(GranuleMask granules, Record access);
  void add_read(GranuleMask granules, Record access);

  // Copies the task's own whole-tile record into the empty shadow words, for the inline check.
  void spread_summary();

  void forget(GranuleMask granules);

 private:
  [[nodiscard]] bool knows(Record record) const {
    return record.empty() || clock_.knows(record.stamp());
  }
  [[nodiscard]] bool knows_column(unsigned granule) const;
  [[nodiscard]] bool knows_plain_accesses(unsigned granule) const;

  // Makes `access` the shadow word. What it drops must happen before it, or have been reported.
  void place(unsigned granule, Record access);
  void keep_older(unsigned granule, Record access, Record displaced);
  void add_to_marks(unsigned granule, Record access);
  void admit_plain_reads(GranuleMask granules, Record access);
  void add_whole_read(Record access);
  void clear(GranuleMask granules);

  // These report any race with `access`.
  void check(unsigned granule, Record access, Record earlier) const;
  void check_shared(GranuleMask granules, Record access) const;
  // Returns the granules that have marks of plain reads.
  GranuleMask check_marks(GranuleMask granules, Record access) const;

  // Checks `write` against every task's marks, and drops what it makes needless.
  void overwrite_marks(GranuleMask granules, Record write);
  void trim_marks(GranuleMask granules, Record write);

  // Those of `granules` whose writes all happen before the running task.
  [[nodiscard]] GranuleMask with_known_writes(GranuleMask granules) const;

  Thread& thread_;
  const Clock& clock_;
  Tile& tile_;
  TileLinks& links_;
  Record* words_;
};

[[clang::preserve_most]] void add_under_lock(Thread& thread, Address address, Record access);
[[clang::preserve_most]] void add_to_marked_granule(Thread& thread, Address address, Record access);
[[clang::preserve_most]] void add_read_to_marked_granule(Thread& thread, Address address,
                                                         Record access);

// Checks and adds an access to the granule that holds `address`.
[[gnu::always_inline]] inline void add_access(Thread& thread, Address address, Record access) {
  if (access.written() == 0 && marks_at(address) != nullptr) {
    return access.is_plain() ? add_read_to_marked_granule(thread, address, access)
                             : add_to_marked_granule(thread, address, access);
  }
  Tile& tile = tile_of(address);
  Record& word = *shadow_of(address);
  // Both cache lines may be another CPU's. This way they travel together, and only once.
  base::prefetch_for_write(&tile);
  base::prefetch_for_write(&word);
  if (try_lock_biased(thread, tile)) [[likely]] {
    const bool added =
        marks_at(address) == nullptr && try_add(thread, tile, granule_of(address), word, access);
    set_activity(thread, Activity::busy);
    if (added) [[likely]] {
      return;
    }
  }
  add_under_lock(thread, address, access);
}

}  // namespace heddle::racert
