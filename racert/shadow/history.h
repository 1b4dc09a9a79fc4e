// Checking an access against the history of one granule, and adding it. See tile.h.
//
// Unless a granule is marked, its older records and the whole-tile write happen before its shadow
// word. A task that knows the word therefore need not look at those.
#pragma once

#include "racert/shadow/marks.h"
#include "racert/shadow/tile_lock.h"

namespace heddle::racert {

// Puts what is left of the shadow word among the older records, and trims those. False if there is
// no room.
template <Kind Known>
[[clang::preserve_most, gnu::noinline]] bool try_displace(Tile& tile, unsigned granule,
                                                          Record displaced, Record access) {
  const Sunk sunk = sink(tile.older[granule], access.as<Known>(), displaced);
  if (!sunk.homeless.empty()) return false;
  if (sunk.occupied != has_granule(tile.has_older, granule)) tile.has_older ^= granule_bit(granule);
  return true;
}

// The same, without a call or a load if the column is empty.
template <Kind Known>
[[gnu::always_inline]] inline bool try_keep_older(Tile& tile, unsigned granule, Record displaced,
                                                  Record access) {
  if (has_granule(tile.has_older, granule)) {
    return try_displace<Known>(tile, granule, displaced, access);
  }
  if (displaced.empty()) return true;
  if (tile.older.empty()) return false;
  tile.older[granule].front() = displaced;
  tile.has_older |= granule_bit(granule);
  return true;
}

// Adds `access` to a locked tile in the common cases. If it returns false, History::add() must
// follow. The granule is not marked, and `word` is its shadow word.
template <Kind Known>
[[gnu::always_inline]] inline bool try_add(Thread& thread, Tile& tile, unsigned granule,
                                           Record& word, Record access) {
  const Clock& clock = thread.task->clock;
  const Record top = word;
  if (const Record summary = tile.whole_read; !summary.empty()) {
    if (Known == Kind::read ? top.empty() && summary.has_stamp_of(access)
                            : !clock.surely_knows(summary.stamp())) {
      return false;
    }
  }
  Record displaced;
  Record result = access;
  if (top.empty()) {
    const Record summary = tile.whole_write;
    if (!summary.empty() &&
        (summary.has_stamp_of(access) || !clock.surely_knows(summary.stamp()))) {
      return false;
    }
    if (has_granule(tile.used, granule)) return false;
    tile.used |= granule_bit(granule);
    word.store(access);
    return true;
  }
  if (Known != Kind::atomic && top.has_stamp_of(access) && top.is_plain()) {
    result = widen<false>(thread, top, access);
    if (result.empty()) return false;
  } else if (!clock.surely_knows(top.stamp())) {
    return false;
  } else if (top.has_shape_of(access)) {
    // The older records have been trimmed by the same already, so their cache line is spared.
    word.store(access);
    return true;
  } else {
    displaced = top.without(access);
  }
  if (!try_keep_older<Known>(tile, granule, displaced, access)) return false;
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
  void clear_older(GranuleMask granules);

  // How many granules from `first` have its history. An access has the same outcome for them all.
  [[nodiscard]] unsigned alike_granules(unsigned first, unsigned most) const;
  void copy_to_following(unsigned first, unsigned count);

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

template <Kind Known>
[[clang::preserve_most, gnu::noinline]] void add_to_marked_granule(Thread& thread, Address address,
                                                                   Record access) {
  if (!try_mark(thread, *links_of(address).marks, address, access.as<Known>())) {
    add_under_lock(thread, address, access);
  }
}

// Checks and adds an access to the granule that holds `address`.
template <Kind Known>
[[gnu::always_inline]] inline void add_access(Thread& thread, Address address, Record access) {
  access = access.as<Known>();
  const TileLinks& links = links_of(address);
  const unsigned granule = granule_of(address);
  if (Known != Kind::write && is_marked(links, granule)) {
    return add_to_marked_granule<Known>(thread, address, access);
  }
  Tile& tile = tile_of(address);
  Record& word = *shadow_of(address);
  // Both cache lines may be another CPU's. This way they travel together, and only once.
  base::prefetch_for_write(&tile);
  base::prefetch_for_write(&word);
  const bool biased = try_lock_biased(thread, tile);
  if (biased || try_lock_shared_tile(thread, tile)) [[likely]] {
    const bool added =
        !is_marked(links, granule) && try_add<Known>(thread, tile, granule, word, access);
    unlock(thread, tile, biased ? TileOwner::somebody : TileOwner::nobody);
    if (added) [[likely]] {
      return;
    }
  }
  add_under_lock(thread, address, access);
}

}  // namespace heddle::racert
