// Checking any access against the whole history of its granules, and adding it. This handles every
// case, under the tile's lock.
#pragma once

#include "racert/shadow/held_tile.h"

namespace heddle::racert {

// Whether a tile that begins and ends with these words may have been written as a whole.
inline bool may_fold(Word first, Word last) {
  return first == last && first.is_plain() && first.fields().written() == all_bytes;
}

class [[nodiscard]] History {
 public:
  History(Thread& thread, Tile& tile) : held_(thread, tile) {}

  void add(unsigned granule, Record access) { add(granule, access, false); }

  // Only reports the races of `access`.
  void check(unsigned granule, Record access);

  // These take an access to every byte of the granules.
  void add_write(GranuleMask granules, Record write);
  void add_whole_read(Record read, GranuleMask left);  // The others have it in their words.

  // Forgets all but `birth`, which may be empty.
  void renew(GranuleMask granules, Record birth);

 private:
  // `is_summarized` says that a summary holds the access already, so that it needs no mark.
  void add(unsigned granule, Record access, bool is_summarized);
  bool try_succeed(unsigned granule, Word top, Record access);
  bool try_lead(unsigned granule, Word top, Record write);
  bool try_begin_dispute(unsigned granule, Word top, ByteMask raced_bytes);
  void fold_if_alike();

  // These report the races of `access`, and return the bytes on which one is certain.
  ByteMask report_race(unsigned granule, Record access, Record earlier);
  ByteMask report_races(unsigned granule, Word top, Record access);
  void report_races_in_closed_lines(GranuleMask granules, Record access);

  HeldTile held_;
};

}  // namespace heddle::racert
