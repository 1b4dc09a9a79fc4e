// Checking an access against the history of one granule, and adding it. See tile.h.
#pragma once

#include "racert/shadow/marks.h"
#include "racert/shadow/tile_lock.h"

namespace heddle::racert {

// A locked tile, as the running task sees it.
class History {
 public:
  [[gnu::always_inline]] History(Thread& thread, Tile& tile, Address inside)
      : thread_(thread),
        clock_(thread.task->clock),
        tile_(tile),
        words_(shadow_of(round_down(inside, tile_size))) {}

  [[gnu::always_inline]] void add(unsigned granule, Record access) {
    if (!is_simple(granule, access)) [[unlikely]] {
      History(*this).add_carefully(granule, access);
    } else if (words_[granule].empty() && is_summarized(access)) [[unlikely]] {
      History(*this).spread_summary(access);
    } else {
      place(granule, access);
    }
  }

  // These take an access to every byte of the granules.
  void add_write(GranuleMask granules, Record access);
  void add_read(GranuleMask granules, Record access);

  void forget(GranuleMask granules);

 private:
  [[nodiscard, gnu::always_inline]] bool knows(Record record) const {
    return record.empty() || clock_.knows(record.stamp());
  }

  // Whether all that matters of the granule's history happens before `access`.
  [[nodiscard, gnu::always_inline]] bool is_simple(unsigned granule, Record access) const {
    if ((marked_granules(tile_) & granule_bit(granule)) != 0) return false;
    if (!knows(tile_.whole_write)) return false;
    if (access.modified() != 0 && !knows(tile_.whole_read)) return false;
    return knows_column(granule);
  }

  [[nodiscard, gnu::always_inline]] bool knows_column(unsigned granule) const {
    if ((tile_.has_older & granule_bit(granule)) != 0) {
      for (const Record record : tile_.older[granule]) {
        if (!knows(record)) return false;
      }
    }
    return knows(words_[granule]);
  }

  [[nodiscard, gnu::always_inline]] bool is_summarized(Record access) const {
    return access.is_plain() &&
           (tile_.whole_write.stamp() == access.stamp() ||
            (access.written() == 0 && tile_.whole_read.stamp() == access.stamp()));
  }

  // Makes `access` the shadow word. What it drops must happen before it, or have been reported.
  [[gnu::always_inline]] void place(unsigned granule, Record access) {
    const Record top = words_[granule];
    const bool same_stamp = top.stamp() == access.stamp() && top.is_plain() && access.is_plain();
    const Record displaced = same_stamp || top.empty() ? Record() : top.without(access);
    if (!displaced.empty() || (tile_.has_older & granule_bit(granule)) != 0) {
      keep_older(granule, access, displaced);
    }
    words_[granule].store(same_stamp ? widen(thread_, top, access) : access);
    tile_.used |= granule_bit(granule);
  }

  [[gnu::always_inline]] void keep_older(unsigned granule, Record access, Record displaced) {
    Sunk sunk = sink(tile_.older[granule], access, displaced);
    if (!sunk.homeless.empty()) [[unlikely]] {
      tile_.older.deepen(thread_.arena);
      tile_.older[granule].back() = sunk.homeless;
      sunk.occupied = true;
    }
    tile_.has_older &= ~granule_bit(granule);
    tile_.has_older |= GranuleMask{sunk.occupied} << granule;
  }

  void add_carefully(unsigned granule, Record access);
  void spread_summary(Record access);
  void add_to_marks(unsigned granule, Record access);
  void add_whole_read(Record access);
  void clear(GranuleMask granules);

  // These report any race with `access`.
  void check(unsigned granule, Record access, Record earlier) const;
  void check_shared(GranuleMask granules, Record access) const;
  // Returns the granules that have marks of plain reads.
  GranuleMask check_marks(GranuleMask granules, Record access) const;

  // Drops from every task's marks what `write` makes needless.
  void overwrite_marks(GranuleMask granules, Record write);

  // Those of `granules` whose writes all happen before the running task.
  [[nodiscard]] GranuleMask with_known_writes(GranuleMask granules) const;

  Thread& thread_;
  const Clock& clock_;
  Tile& tile_;
  Record* words_;
};

// `access` is a record of the running task without a site, for the granule that holds `address`.
template <class FindSite>
[[gnu::always_inline]] inline void access_granule(Thread& thread, Address address, Record access,
                                                  FindSite find_site) {
  Tile& tile = tile_of(address);
  const unsigned granule = granule_of(address);
  if (access.modified() == 0 && (marked_granules(tile) & granule_bit(granule)) != 0 &&
      try_mark(thread, *tile.marks, granule, access, find_site)) {
    return;
  }
  access = access.with(find_site());
  const TileLock lock(thread, tile);
  History(thread, tile, address).add(granule, access);
}

}  // namespace heddle::racert
