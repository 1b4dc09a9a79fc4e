#include "racert/shadow/history.h"

#include <algorithm>

#include "racert/shadow/disputes.h"
#include "racert/shadow/first_touch.h"
#include "racert/shadow/races.h"

namespace heddle::racert {
namespace {

// A task that has verified this many granules one by one is likely to read the rest of the tile.
// That is less likely where single granules are also written.
constexpr int granules_before_verifying_all = 2;
constexpr int granules_before_verifying_more = 10;

void include(std::atomic<GranuleMask>& mask, GranuleMask granules) {
  if ((granules & ~mask) != 0) mask |= granules;
}

// Calls `function` with the first granule and the length of each run of set bits.
template <class Function>
[[gnu::always_inline]] inline void for_each_run(GranuleMask granules, Function function) {
  while (granules != 0) {
    const unsigned first = std::countr_zero(granules);
    const unsigned count = std::countr_one(granules >> first);
    function(first, count);
    granules &= ~granule_run(first, count);
  }
}

// Whether `records` consists of copies of its first `period`. Arrays are mostly like that.
[[gnu::always_inline]] inline bool repeats(std::span<const Record> records, std::size_t period) {
  std::uint64_t difference = 0;
  for (std::size_t index = period; index < records.size(); index++) {
    difference |= records[index].bits() ^ records[index - period].bits();
  }
  return difference == 0;
}

// How many of the first records are the same. There is at least one.
[[gnu::always_inline]] inline unsigned count_alike(std::span<const Record> records) {
  if (records.size() > few_records && records.front() == records[few_records]) {
    // A run often ends with the partial granule at the end of a range.
    const std::size_t most = records.size() - (records.back() == records.front() ? 0 : 1);
    if (differences(records.first(most), records.front().bits()) == 0) return most;
  }
  unsigned count = 1;
  while (count < records.size() && records[count] == records.front()) count++;
  return count;
}

// Returns whether anything is left.
bool trim_mark(Record& place, Record later) {
  const Record old = place.load();
  if (old.empty()) return false;
  const Record rest = old.without(later);
  if (rest != old) place.store(rest);
  return !rest.empty();
}

}  // namespace

void History::check(unsigned granule, Record access, Record earlier) const {
  if (knows(earlier) || access.conflicts_with(earlier) == 0) [[likely]] {
    return;
  }
  const auto check_one = [&](Record record) {
    if (!note_race(thread_, address_in(tile_, granule), access, record)) return;
    raced_with_ = record;
    raced_bytes_ |= access.conflicts_with(record);
  };
  if (!earlier.is_dispute()) return check_one(earlier);
  for (const Record record : dispute_of(earlier).records()) {
    if (!knows(record) && access.conflicts_with(record) != 0) check_one(record);
  }
}

void History::check_column(unsigned granule, Record access, Record top,
                           std::span<const Record> older) const {
  check(granule, access, top);
  for (const Record& place : older) {
    const Record record = place.load();
    if (!knows(record)) check(granule, access, record.without(top));
  }
}

void History::check_shared(GranuleMask granules, Record access) const {
  for (const Record summary : {tile_.whole_write, tile_.whole_read}) {
    const GranuleMask under = summary.is_birth() ? granules & ~tile_.used : granules;
    if (under != 0 && !knows(summary)) check(std::countr_zero(under), access, summary);
  }
  // The older records of a granule that is not marked happen before its word.
  GranuleMask doubtful = granules & tile_.has_older & tile_.marked;
  for_each_run(granules & tile_.used, [&](unsigned first, unsigned count) {
    for (unsigned granule = first, alike = 0; granule < first + count; granule += alike) {
      alike = count_alike({words_ + granule, first + count - granule});
      if (knows(words_[granule])) continue;
      check(granule, access, words_[granule]);
      doubtful |= granule_run(granule, alike) & tile_.has_older;
    }
  });
  for_each_run(doubtful, [&](unsigned first, unsigned count) {
    const bool all_alike = count_alike({words_ + first, count}) == count &&
                           repeats(tile_.older.run(first, count), tile_.older.depth());
    for (unsigned granule = first; granule < first + (all_alike ? 1 : count); granule++) {
      check_column(granule, access, words_[granule], tile_.older[granule]);
    }
  });
}

GranuleMask History::check_marks(GranuleMask granules, Record access) const {
  GranuleMask plainly_read = 0;
  for (const TaskMarks& entry : links_.marks.load()->entries()) {
    if (!entry.whole_read.empty()) {
      check(std::countr_zero(granules), access, entry.whole_read);
      plainly_read = granules;
    }
    if (entry.marks == nullptr) continue;
    for_each_granule(granules, [&](unsigned granule) {
      const Record latest = entry.marks->latest[granule].load();
      const std::span<const Record> older = entry.marks->older[granule];
      check_column(granule, access, latest, older);
      if (latest.is_plain() ||
          std::ranges::any_of(older, [](const Record& each) { return each.load().is_plain(); })) {
        plainly_read |= granule_bit(granule);
      }
    });
  }
  return plainly_read;
}

[[gnu::noinline]] void History::overwrite_marks(GranuleMask granules, Record write) {
  invalidate(*links_.marks);
  check_marks(granules, write);
  trim_marks(granules, write);
}

[[gnu::noinline]] void History::trim_marks(GranuleMask granules, Record write) {
  MarkTable& table = *links_.marks;
  const bool whole_tile = granules == all_granules;
  table.partly_overwritten = !whole_tile;
  GranuleMask still_marked = 0;
  for (TaskMarks& entry : table.entries()) {
    if (whole_tile && !entry.whole_read.empty()) entry.whole_read.store({});
    if (!entry.whole_read.empty()) still_marked = granules;
    if (entry.marks == nullptr) continue;
    for_each_granule(granules, [&](unsigned granule) {
      bool any_left = trim_mark(entry.marks->latest[granule], write);
      for (Record& place : entry.marks->older[granule]) any_left |= trim_mark(place, write);
      if (any_left) still_marked |= granule_bit(granule);
    });
  }
  table.unordered &= ~granules;
  const GranuleMask kept = ~granules | still_marked;
  // Readers look at these again after they see the new version, so no order is needed.
  for (auto* mask : {&tile_.marked, &table.plainly_read, &table.atomically_written}) {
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
  const Record top = words_[granule];
  const auto is_harmless = [&](Record record) {
    return knows(record) || record.without(top).empty();
  };
  return knows(top) && std::ranges::all_of(column_of(tile_, granule), is_harmless);
}

void History::place(unsigned granule, Record access) {
  HEDDLE_DEBUG_CHECK(!has_granule(tile_.contended, granule));
  const Record top = words_[granule];
  if (top.is_continued_by(access)) {
    access = widen(thread_, top, access);
  } else if (!top.empty() && outlasts(top, access)) {
    keep_older(granule, top, access);
  }
  words_[granule].store(access);
  tile_.used |= granule_bit(granule);
}

[[gnu::noinline]] void History::keep_older(unsigned granule, Record top, Record access) {
  while (!try_keep_older(tile_, granule, top, access)) {
    end_contention(tile_, all_granules);
    tile_.older.deepen(thread_.arena);
  }
}

void History::add(unsigned granule, Record access) {
  raced_with_ = {};
  raced_bytes_ = 0;
  if (!words_[granule].is_dispute()) [[likely]] {
    add_undisputed(granule, access);
    if (!raced_with_.empty()) begin_dispute(granule);
    return;
  }
  check_shared(granule_bit(granule), access);
  if (access.modified() != 0 && has_granule(tile_.marked, granule)) {
    check_marks(granule_bit(granule), access);
  }
  Dispute& dispute = dispute_of(words_[granule]);
  dispute.add_raced_bytes(raced_bytes_);
  dispute.add(thread_, access);
}

// Readers that add marks without the lock start again under it, once the version has changed.
[[gnu::noinline]] void History::begin_dispute(unsigned granule) {
  wake_marks(tile_);  // The access may have sealed them.
  const GranuleMask bit = granule_bit(granule);
  const Record top = words_[granule];
  Dispute* const dispute = open_dispute(address_in(tile_, granule));
  if (dispute == nullptr) return;
  dispute->add_raced_bytes(raced_bytes_);
  dispute->keep(raced_with_);
  for (const Record record : column_of(tile_, granule)) dispute->keep(record.without(top));
  dispute->keep(top);
  MarkTable& table = mark_table(thread_, tile_);
  invalidate(table);
  for (const TaskMarks& entry : table.entries()) {
    if (entry.marks == nullptr) continue;
    dispute->keep(entry.marks->latest[granule].load());
    for (const Record& record : entry.marks->older[granule]) dispute->keep(record.load());
  }
  trim_marks(bit, Record::plain(Stamp::none, {}, all_bytes, true));
  tile_.has_older &= ~bit;
  tile_.used |= bit;
  include(tile_.marked, bit);
}

void History::add_undisputed(unsigned granule, Record access) {
  const GranuleMask bit = granule_bit(granule);
  const bool marked = has_granule(tile_.marked, granule);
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
    mark_table(thread_, tile_).unordered |= bit;
    include(tile_.marked, bit);
  }
  if (marked) seal_marks_if_due(thread_, tile_);
}

void History::add_to_marks(unsigned granule, Record access) {
  const GranuleMask bit = granule_bit(granule);
  Marks& own = own_marks(thread_, tile_);
  MarkTable& table = *links_.marks;
  table.writes_in_a_row = 0;
  const bool verified_before = (own.verified & bit) != 0;
  const bool verify_more =
      access.is_plain() && !verified_before &&
      std::popcount(own.verified) == (table.partly_overwritten ? granules_before_verifying_more
                                                               : granules_before_verifying_all);
  // Marking a granule that is often written would make each of those writes slow.
  const GranuleMask more = table.partly_overwritten ? table.plainly_read | bit : all_granules;
  const GranuleMask verified = with_known_writes(verify_more ? more & ~tile_.contended : bit);
  own.verified |= verified;
  include(tile_.marked, verified | bit);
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
  add_mark(thread_, own, granule, access);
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
  const auto is_harmless = [&](Record record) { return record.is_atomic() || knows(record); };
  return knows(tile_.whole_write) && knows(tile_.whole_read) && is_harmless(words_[granule]) &&
         std::ranges::all_of(column_of(tile_, granule), is_harmless);
}

void History::spread_summary() {
  const Stamp stamp = thread_.task->stamp;
  const auto is_own = [=](Record each) { return each.stamp() == stamp && each.is_plain(); };
  const Record summary = is_own(tile_.whole_write) ? tile_.whole_write : tile_.whole_read;
  if (!is_own(summary)) return;
  const GranuleMask granules = ~(tile_.used | tile_.marked);
  if (granules == all_granules) {
    fill({words_, granules_per_tile}, summary);
  } else {
    for_each_granule(granules, [&](unsigned granule) { words_[granule] = summary; });
  }
  tile_.used |= granules;
}

void History::clear(GranuleMask granules) {
  if (granules == all_granules) {
    tile_.older.release(thread_.arena);
    tile_.has_older = 0;
    tile_.whole_write.store({});
    tile_.whole_read.store({});
  }
  for_each_run(granules & tile_.used,
               [&](unsigned first, unsigned count) { fill({words_ + first, count}, {}); });
  tile_.has_older &= ~granules;
  tile_.used &= ~granules;
}

[[gnu::flatten]] void History::add_write(GranuleMask granules, Record access) {
  check_shared(granules, access);
  if (const GranuleMask marked = tile_.marked & granules; marked != 0) {
    overwrite_marks(granules == all_granules ? granules : marked, access);
  }
  if (granules == all_granules) {
    clear(granules);
    tile_.whole_write.store(access);
    return;
  }
  for_each_run(granules,
               [&](unsigned first, unsigned count) { fill({words_ + first, count}, access); });
  tile_.used |= granules;
}

void History::add_whole_read(Record access) {
  check_shared(all_granules, access);
  const MarkTable* table = links_.marks;
  if (knows(tile_.whole_read) && (table == nullptr || table->atomically_written == 0)) {
    tile_.whole_read.store(access);
    return;
  }
  entry_of(thread_, tile_, thread_.task->slot).whole_read.store(access);
  links_.marks.load()->writes_in_a_row = 0;
  include(tile_.marked, all_granules);
  admit_plain_reads(all_granules, access);
}

void History::add_read(unsigned first, unsigned count, Record access) {
  if (count == granules_per_tile) return add_whole_read(access);
  for (const unsigned end = first + count; first < end; first += count) {
    count = count_alike({words_ + first, end - first});
    if ((tile_.marked & granule_run(first, count)) == 0 && try_add_to_alike(first, count, access)) {
      continue;
    }
    for (unsigned granule = first; granule < first + count; granule++) add(granule, access);
  }
}

bool History::try_add_to_alike(unsigned first, unsigned count, Record access) {
  const Record top = words_[first];
  if (!try_add<Kind::read>(thread_, tile_, first, words_[first], top, access)) {
    return false;
  }
  const GranuleMask run = granule_run(first, count);
  if (!top.empty() && !top.is_continued_by(access) && outlasts(top, access)) {
    if (tile_.older.depth() == 1 &&
        (top.written() == all_bytes || (tile_.has_older & run) == granule_bit(first))) {
      fill(tile_.older.run(first, count), top.without(access));
      tile_.has_older |= run;
    } else {
      for (unsigned next = first + 1; next < first + count; next++) keep_older(next, top, access);
    }
  }
  fill({words_ + first, count}, words_[first]);
  tile_.used |= run;
  return true;
}

[[gnu::flatten]] void History::renew(GranuleMask granules, Record birth) {
  if ((tile_.marked & granules) != 0) {
    invalidate(*links_.marks);
    for (TaskMarks& entry : links_.marks.load()->entries()) entry.whole_read.store({});
    trim_marks(granules, Record::plain(Stamp::none, {}, all_bytes, true));
  }
  // A read of the whole tile is older than the free that any allocator makes before it splits a
  // block, but that free is still needed for the rest of the tile.
  if (const Record summary = tile_.whole_write; !summary.empty() && granules != all_granules) {
    end_contention(tile_, all_granules);
    for_each_granule(~granules & tile_.used,
                     [&](unsigned granule) { keep_beneath(granule, summary); });
    for_each_granule(~granules & ~tile_.used, [&](unsigned granule) { words_[granule] = summary; });
    tile_.used |= ~granules;
  }
  tile_.whole_write.store({});
  tile_.whole_read.store({});
  clear(granules);
  if (granules == all_granules || birth.empty()) return tile_.whole_write.store(birth);
  for_each_run(granules,
               [&](unsigned first, unsigned count) { fill({words_ + first, count}, birth); });
  tile_.used |= granules;
}

// `oldest` is older than all of the granule's column, so it may trim none of that.
void History::keep_beneath(unsigned granule, Record oldest) {
  if (!has_granule(tile_.has_older, granule)) fill(tile_.older[granule], {});
  oldest = oldest.without(words_[granule]);
  for (const Record newer : tile_.older[granule]) oldest = oldest.without(newer);
  if (oldest.empty()) return;
  if (!std::ranges::any_of(tile_.older[granule], &Record::empty)) tile_.older.deepen(thread_.arena);
  *std::ranges::find_if(tile_.older[granule], &Record::empty) = oldest;
  tile_.has_older |= granule_bit(granule);
}

void check_without_adding(Thread& thread, Address address, Record read) {
  Tile& tile = tile_of(address);
  const TileLock lock(thread, tile);
  const GranuleMask bit = granule_bit(granule_of(address));
  History(thread, tile, bit).check_shared(bit, read);
}

[[clang::preserve_most]] void add_to_history(Thread& thread, Address address, Record access) {
  if (const Record top = shadow_of(address)->load();
      top.is_dispute() && dispute_of(top).has_lately_added(thread, access)) [[unlikely]] {
    return;
  }
  Tile& tile = tile_of(address);
  const TileLock lock(thread, tile);
  const unsigned granule = granule_of(address);
  History(thread, tile, granule_bit(granule)).add(granule, access);
}

}  // namespace heddle::racert
