#include "racert/shadow/held_tile.h"

#include "racert/layout/regions.h"

namespace heddle::racert {
namespace {

// The word that stands for the summaries. The task's own are copied, for the inline check.
Word opening_word(const Task& task, const Tile& tile) {
  const MarkTable* const table = links_of(tile).marks;
  if (tile.whole_write.is_free()) return Word(tile.whole_write);
  if (table != nullptr && table->has_whole_reads) {
    return Word::shared({.stamp = tile.whole_write.stamp(), .readable = all_bytes});
  }
  const Record latest = tile.whole_read.empty() ? tile.whole_write : tile.whole_read;
  const bool is_copied = latest.is_birth() || (latest.is_plain() && latest.stamp() == task.stamp);
  return is_copied ? Word(latest) : Word::stand_in(latest.stamp());
}

}  // namespace

HeldTile::HeldTile(Thread& thread, Tile& tile)
    : thread_(thread), tile_(tile), links_(links_of(tile)), words_(words_of(tile)) {
  HEDDLE_DEBUG_CHECK(&thread == this_thread && is_inside_engine());
  base::note_acquired(base::LockRank::tile);
  while (tile.locked.exchange(true)) [[unlikely]] {
    for (base::Backoff backoff; tile.locked;) backoff.pause();
  }
  if (!tile.is_listed) [[unlikely]] {
    note_region_in_use(start_of(tile));
    tile.is_listed = true;
  }
  check_tile(tile);
}

HeldTile::~HeldTile() {
  for_each_line(held_, [&](unsigned first) { words_[first].store(place_of(first)); });
  base::note_released(base::LockRank::tile);
  // Pairs with the exchange of the next to lock.
  tile_.locked.store(false, std::memory_order_release);
}

void HeldTile::hold_if_open(GranuleMask granules) {
  const GranuleMask lines = whole_lines(granules) & tile_.open & ~held_;
  held_ |= lines;
  for_each_line(lines, [&](unsigned first) { place_of(first) = lock_line(words_ + first); });
}

void HeldTile::hold(GranuleMask granules) {
  // The edge of an array needs one line. A tile that needs more is likely to need them all.
  if ((granules & ~tile_.open) != 0) open(tile_.open == 0 ? whole_lines(granules) : ~tile_.open);
  hold_if_open(granules);
}

// The first word comes last, since the line can be locked from then on.
void HeldTile::open(GranuleMask lines) {
  const Word word = opening_word(task(), tile_);
  if (word.is_shared()) links_.marks.load()->marked |= lines;
  for_each_line(lines, [&](unsigned first) {
    for (unsigned index = granules_per_line; index-- > 0;) words_[first + index].store(word);
  });
  tile_.open |= lines;
}

void HeldTile::displace(unsigned granule, Word top, Record access) {
  while (!try_displace(links_.columns, granule, top, access)) {
    // Whoever finds no columns leaves them alone, so the first need no lines.
    if (!links_.columns.empty()) hold_if_open(all_granules);
    links_.columns.deepen(thread_.arena);
  }
}

void HeldTile::reset(Record write) {
  if (tile_.open != 0) {
    hold_if_open(all_granules);
    for_each_line(std::exchange(held_, 0), [&](unsigned first) {
      for (unsigned index = granules_per_line; index-- > 0;) words_[first + index].store({});
    });
    tile_.open = 0;
    links_.columns.release(thread_.arena);
    if (MarkTable* const table = links_.marks) clear_marks(*table, all_granules);
  }
  clear_summaries();
  tile_.whole_write.store(write);
  const GranuleMask summarized = write.empty() ? 0 : all_granules;
  // Readers without the lock have no part in this memory, or take the lock to be sure.
  if (links_.summarized != summarized)
    links_.summarized.store(summarized, std::memory_order_relaxed);
}

void HeldTile::exempt_from_summaries(GranuleMask granules) {
  if ((links_.summarized & granules) != 0 && (links_.summarized &= ~granules) == 0) {
    clear_summaries();
  }
}

void HeldTile::clear_summaries() {
  tile_.whole_write.store({});
  tile_.whole_read.store({});
  if (MarkTable* const table = links_.marks) clear_whole_reads(*table);
}

}  // namespace heddle::racert
