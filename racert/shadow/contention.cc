#include "racert/shadow/contention.h"

namespace heddle::racert {

void end_contention_slowly(Tile& tile, GranuleMask granules) {
  HEDDLE_DEBUG_CHECK(holds(tile));
  base::note_may_acquire(base::LockRank::contended_word);
  for_each_granule(granules, [&](unsigned granule) {
    Record& word = words_of(tile)[granule];
    for (base::Backoff backoff;; backoff.pause()) {
      const Record seen = word.load();
      if (seen != Record::locked() && word.try_replace(seen, seen.uncontended())) return;
    }
  });
  tile.contended &= ~granules;
}

}  // namespace heddle::racert
