#include "racert/shadow/history.h"

#include <algorithm>

#include "racert/shadow/races.h"

namespace heddle::racert {
namespace {

// A task that has verified this many granules one by one is likely to read the rest of the tile.
constexpr int granules_before_verifying_all = 2;

void include(std::atomic<GranuleMask>& mask, GranuleMask granules) {
  if ((granules & ~mask) != 0) mask |= granules;
}

// Shadow words and columns that a run of granules commonly has alike.
struct ShallowHistory {
  static constexpr std::size_t depth = 2;
  Record word;
  std::array<Record, depth> older;

  bool operator==(const ShallowHistory&) const = default;
};

}  // namespace

void History::check(unsigned granule, Record access, Record earlier) const {
  if (!knows(earlier) && access.conflicts_with(earlier) != 0) [[unlikely]] {
    note_race(thread_, address_in(tile_, granule), access, earlier);
  }
}

void History::check_shared(GranuleMask granules, Record access) const {
  const unsigned first = std::countr_zero(granules);
  check(first, access, tile_.whole_write);
  check(first, access, tile_.whole_read);
  Record last_word;
  for_each_granule(granules & tile_.used, [&](unsigned granule) {
    if (words_[granule] != last_word) check(granule, access, last_word = words_[granule]);
  });
  for_each_granule(granules & tile_.has_older, [&](unsigned granule) {
    for (const Record record : tile_.older[granule]) {
      if (!record.empty() && record != last_word) check(granule, access, last_word = record);
    }
  });
}

GranuleMask History::check_marks(GranuleMask granules, Record access) const {
  GranuleMask plainly_read = 0;
  for (const TaskMarks& marks : links_.marks.load()->entries()) {
    if (!marks.whole_read.empty()) {
      check(std::countr_zero(granules), access, marks.whole_read);
      plainly_read = granules;
    }
    if (marks.columns.empty()) continue;
    Record last;
    for_each_granule(granules, [&](unsigned granule) {
      for (const Record& place : marks.columns[granule]) {
        const Record record = place.load();
        if (record.is_plain()) plainly_read |= granule_bit(granule);
        if (record != last) check(granule, access, last = record);
      }
    });
  }
  return plainly_read;
}

void History::overwrite_marks(GranuleMask granules, Record write) {
  invalidate(*links_.marks);
  check_marks(granules, write);
  trim_marks(granules, write);
}

void History::trim_marks(GranuleMask granules, Record write) {
  MarkTable& table = *links_.marks;
  const bool whole_tile = granules == all_granules;
  table.partly_overwritten = !whole_tile;
  GranuleMask still_marked = 0;
  for (TaskMarks& marks : table.entries()) {
    if (whole_tile && !marks.whole_read.empty()) marks.whole_read.store({});
    if (!marks.whole_read.empty()) still_marked = granules;
    if (marks.columns.empty()) continue;
    for_each_granule(granules, [&](unsigned granule) {
      if (sink(marks.columns[granule], write, {}).occupied) still_marked |= granule_bit(granule);
    });
  }
  const GranuleMask kept = ~granules | still_marked;
  // Readers look at these again after they see the new version, so no order is needed.
  for (auto* mask : {&table.marked, &table.plainly_read, &table.atomically_written}) {
    mask->store(*mask & kept, std::memory_order_relaxed);
  }
}

GranuleMask History::with_known_writes(GranuleMask granules) const {
  if (!knows(tile_.whole_write)) return 0;
  GranuleMask known = granules;
  const auto look_at = [&](unsigned granule, Record record) {
    if (record.modified() != 0 && !knows(record)) known &= ~granule_bit(granule);
  };
  for_each_granule(granules & tile_.used,
                   [&](unsigned granule) { look_at(granule, words_[granule]); });
  for_each_granule(granules & tile_.has_older, [&](unsigned granule) {
    for (const Record record : tile_.older[granule]) look_at(granule, record);
  });
  return known;
}

bool History::knows_column(unsigned granule) const {
  return knows(words_[granule]) &&
         (!has_granule(tile_.has_older, granule) ||
          std::ranges::all_of(tile_.older[granule], [&](Record record) { return knows(record); }));
}

void History::place(unsigned granule, Record access) {
  const Record top = words_[granule];
  const bool same_stamp = top.stamp() == access.stamp() && top.is_plain() && access.is_plain();
  keep_older(granule, access, same_stamp ? Record() : top.without(access));
  words_[granule].store(same_stamp ? widen<true>(thread_, top, access) : access);
  tile_.used |= granule_bit(granule);
}

void History::keep_older(unsigned granule, Record access, Record displaced) {
  if (displaced.empty() && !has_granule(tile_.has_older, granule)) return;
  const Sunk sunk = sink(tile_.older[granule], access, displaced);
  if (!sunk.homeless.empty()) {
    tile_.older.deepen(thread_.arena);
    tile_.older[granule].back() = sunk.homeless;
  }
  tile_.has_older &= ~granule_bit(granule);
  if (sunk.occupied || !sunk.homeless.empty()) tile_.has_older |= granule_bit(granule);
}

void History::add(unsigned granule, Record access) {
  const GranuleMask bit = granule_bit(granule);
  const bool marked = is_marked(links_, granule);
  if (tile_.whole_write.covers(access) || tile_.whole_read.covers(access)) {
    spread_summary();
    if (!marked && words_[granule].covers(access)) return;
  }
  check_shared(bit, access);
  if (access.written() == 0 && (marked || !knows_column(granule))) {
    add_to_marks(granule, access);
    return;
  }
  if (marked) overwrite_marks(bit, access);
  place(granule, access);
  if (!knows_column(granule) || !knows(tile_.whole_write)) {
    include(mark_table(thread_, tile_).marked, bit);
  }
}

void History::add_to_marks(unsigned granule, Record access) {
  const GranuleMask bit = granule_bit(granule);
  TaskMarks& own = own_marks(thread_, tile_);
  MarkTable& table = *links_.marks;
  const bool verified_before = (own.verified & bit) != 0;
  const bool verify_more = access.is_plain() && !verified_before &&
                           std::popcount(own.verified) == granules_before_verifying_all;
  // Marking a granule that is often written would make each of those writes slow.
  const GranuleMask more = table.partly_overwritten ? table.plainly_read | bit : all_granules;
  const GranuleMask verified = with_known_writes(verify_more ? more : bit);
  own.verified |= verified;
  include(table.marked, verified | bit);
  if (access.is_plain()) {
    admit_plain_reads(bit, access);
    include(table.plainly_read, verified & ~table.atomically_written);
  } else if (access.modified() != 0) {
    if ((table.plainly_read & bit) != 0) {
      if ((table.atomically_written & bit) == 0) invalidate(table);
      if (check_marks(bit, access) == 0) table.plainly_read &= ~bit;
    }
    include(table.atomically_written, bit);
    if (knows_plain_accesses(granule)) own.verified_for_writing |= bit;
  }
  if (verify_more || verified_before) freeze_if_affordable(thread_, table);
  add_mark(thread_, own, address_in(tile_, granule), access);
}

// Atomic writes to a granule go without the lock only while it has no plain reads.
void History::admit_plain_reads(GranuleMask granules, Record access) {
  MarkTable& table = *links_.marks;
  if (const GranuleMask written = table.atomically_written & granules; written != 0) {
    if ((written & ~table.plainly_read) != 0) invalidate(table);
    check_marks(written, access);
  }
  include(table.plainly_read, granules);
}

bool History::knows_plain_accesses(unsigned granule) const {
  const auto is_harmless = [&](Record record) { return !record.is_plain() || knows(record); };
  return knows(tile_.whole_write) && knows(tile_.whole_read) && is_harmless(words_[granule]) &&
         std::ranges::all_of(tile_.older[granule], is_harmless);
}

void History::spread_summary() {
  const Stamp stamp = thread_.task->stamp;
  const Record summary = tile_.whole_write.stamp() == stamp ? tile_.whole_write : tile_.whole_read;
  if (summary.stamp() != stamp) return;
  const GranuleMask granules = ~(tile_.used | marked_granules(tile_));
  if (granules == all_granules) {
    std::fill_n(words_, granules_per_tile, summary);
  } else {
    for_each_granule(granules, [&](unsigned granule) { words_[granule] = summary; });
  }
  tile_.used |= granules;
}

void History::clear(GranuleMask granules) {
  for_each_granule(granules & tile_.has_older,
                   [&](unsigned granule) { std::ranges::fill(tile_.older[granule], Record()); });
  tile_.has_older &= ~granules;
  if (granules == all_granules) {
    tile_.older.release(thread_.arena);
    tile_.whole_write.store({});
    tile_.whole_read.store({});
  }
  for_each_granule(granules & tile_.used, [&](unsigned granule) { words_[granule].store({}); });
  tile_.used &= ~granules;
}

void History::add_write(GranuleMask granules, Record access) {
  check_shared(granules, access);
  if (const GranuleMask marked = marked_granules(tile_) & granules; marked != 0) {
    overwrite_marks(granules == all_granules ? granules : marked, access);
  }
  if (granules == all_granules) {
    clear(granules);
    tile_.whole_write.store(access);
    return;
  }
  if ((granules & tile_.has_older) != 0) clear(granules & tile_.has_older);
  for_each_granule(granules, [&](unsigned granule) { words_[granule].store(access); });
  tile_.used |= granules;
}

void History::add_whole_read(Record access) {
  check_shared(all_granules, access);
  const MarkTable* table = links_.marks;
  if (knows(tile_.whole_read) && (table == nullptr || table->atomically_written == 0)) {
    tile_.whole_read.store(access);
    return;
  }
  own_marks(thread_, tile_).whole_read.store(access);
  include(links_.marks.load()->marked, all_granules);
  admit_plain_reads(all_granules, access);
}

void History::add_read(GranuleMask granules, Record access) {
  if (granules == all_granules) {
    add_whole_read(access);
    return;
  }
  const auto shallow_history = [&](unsigned granule) {
    ShallowHistory history{.word = words_[granule], .older = {}};
    if ((tile_.has_older & granule_bit(granule)) != 0) {
      const std::span<const Record> column = tile_.older[granule];
      history.older = {column[0], column.size() > 1 ? column[1] : Record()};
    }
    return history;
  };
  // Where a granule's history is that of the one before, so is the outcome.
  ShallowHistory before;
  ShallowHistory after;
  bool repeatable = false;
  for_each_granule(granules, [&](unsigned granule) {
    const GranuleMask bit = granule_bit(granule);
    const ShallowHistory history = shallow_history(granule);
    if (repeatable && history == before && (marked_granules(tile_) & bit) == 0) {
      const bool has_older = after.older != decltype(after.older){};
      if (has_older || (tile_.has_older & bit) != 0) {
        const std::span<Record> column = tile_.older[granule];
        column.back() = after.older[column.size() - 1];
        column.front() = after.older[0];
      }
      tile_.has_older = (tile_.has_older & ~bit) | (has_older ? bit : 0);
      words_[granule].store(after.word);
      tile_.used |= bit;
    } else if ((marked_granules(tile_) & bit) == 0 &&
               try_add<Kind::read>(thread_, tile_, granule, words_[granule], access)) {
      before = history;
      after = shallow_history(granule);
      repeatable = tile_.older.depth() <= ShallowHistory::depth;
    } else {
      add(granule, access);
      repeatable = false;
    }
  });
}

void History::forget(GranuleMask granules) {
  if (const GranuleMask marked = marked_granules(tile_); (marked & granules) != 0) {
    invalidate(*links_.marks);
    for (TaskMarks& marks : links_.marks.load()->entries()) marks.whole_read.store({});
    trim_marks(granules, Record::plain(Stamp::none, {}, all_bytes, true));
  }
  // A read of the whole tile is older than the free that any allocator makes before it splits a
  // block, but that free is still needed for the rest of the tile.
  if (const Record summary = tile_.whole_write; !summary.empty() && granules != all_granules) {
    for_each_granule(~granules & tile_.used,
                     [&](unsigned granule) { keep_older(granule, {}, summary); });
    for_each_granule(~granules & ~tile_.used, [&](unsigned granule) { words_[granule] = summary; });
    tile_.used |= ~granules;
  }
  tile_.whole_write.store({});
  tile_.whole_read.store({});
  clear(granules);
}

[[clang::preserve_most]] void add_under_lock(Thread& thread, Address address, Record access) {
  Tile& tile = tile_of(address);
  const TileLock lock(thread, tile);
  History(thread, tile).add(granule_of(address), access);
}

}  // namespace heddle::racert
