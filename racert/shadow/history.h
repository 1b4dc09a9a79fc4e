// Checking any access against the whole history of its granules, and adding it. See tile.h.
#pragma once

#include "racert/shadow/contention.h"
#include "racert/shadow/marks.h"

namespace heddle::racert {

// A locked tile, as the running task sees it.
class History {
 public:
  // Only `granules` may be passed to the other functions.
  History(Thread& thread, Tile& tile, GranuleMask granules)
      : thread_(thread), tile_(tile), links_(links_of(tile)), words_(words_of(tile)) {
    end_contention(tile, granules);
    check_tile(tile, granules);
    wake_marks(tile);
  }

  void add(unsigned granule, Record access);

  // Reports the races of a read, or those of a write but for the marks.
  void check_shared(GranuleMask granules, Record access) const;

  // These take an access to every byte of the granules.
  void add_write(GranuleMask granules, Record access);
  void add_read(unsigned first, unsigned count, Record access);

  // Forgets all but `birth`, which may be empty.
  void renew(GranuleMask granules, Record birth);

 private:
  [[nodiscard]] bool knows(Record record) const {
    return record.empty() || may_follow(*thread_.task, record);
  }
  [[nodiscard]] bool knows_column(unsigned granule) const;
  [[nodiscard]] bool knows_plain_accesses(unsigned granule) const;

  void add_undisputed(unsigned granule, Record access);
  void begin_dispute(unsigned granule);

  // Copies the task's own whole-tile record into the empty shadow words, for the inline check.
  void spread_summary();

  // Makes `access` the shadow word. What it drops must happen before it, or have been reported.
  void place(unsigned granule, Record access);
  void keep_older(unsigned granule, Record top, Record access);
  void keep_beneath(unsigned granule, Record oldest);
  void add_to_marks(unsigned granule, Record access);
  void admit_plain_reads(GranuleMask granules, Record access);
  void add_whole_read(Record access);
  void clear(GranuleMask granules);

  // Adds a read to granules whose words are all the same, and that are not marked.
  bool try_add_to_alike(unsigned first, unsigned count, Record access);

  // These report any race with `access`.
  void check(unsigned granule, Record access, Record earlier) const;
  void check_column(unsigned granule, Record access, Record top,
                    std::span<const Record> older) const;
  // Returns the granules that have marks of plain reads.
  GranuleMask check_marks(GranuleMask granules, Record access) const;

  // Checks `write` against every task's marks, and drops what it makes needless.
  void overwrite_marks(GranuleMask granules, Record write);
  void trim_marks(GranuleMask granules, Record write);

  // Those of `granules` whose writes all happen before the running task.
  [[nodiscard]] GranuleMask with_known_writes(GranuleMask granules) const;

  Thread& thread_;
  Tile& tile_;
  TileLinks& links_;
  Record* words_;
  mutable Record raced_with_;  // The latest record that an access is certain to race with.
  mutable ByteMask raced_bytes_ = 0;
};

}  // namespace heddle::racert
