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

// For a few records, a call of memset costs more than the stores.
[[gnu::always_inline]] inline void fill(std::span<Record> records, Record record) {
  constexpr std::size_t few = 8;
  if (records.size() > few) {
    std::ranges::fill(records, record);
    return;
  }
  for (Record& place : records) place.store(record);
}

}  // namespace

void History::check(unsigned granule, Record access, Record earlier) const {
  if (!knows(earlier) && access.conflicts_with(earlier) != 0) [[unlikely]] {
    note_race(thread_, address_in(tile_, granule), access, earlier);
  }
}

void History::check_shared(GranuleMask granules, Record access) const {
  const unsigned first = std::countr_zero(granules);
  for (const Record summary : {tile_.whole_write, tile_.whole_read}) {
    if (!knows(summary)) check(first, access, summary);
  }
  Record last;
  bool all_known = true;
  const auto check_columns = [&](unsigned granule, std::span<const Record> records,
                                 std::size_t depth) {
    if (records.size() > 8 * depth && repeats(records, depth)) records = records.first(depth);
    for (std::size_t index = 0; index < records.size(); index++) {
      if (records[index] == last || knows(last = records[index])) continue;
      all_known = false;
      check(granule + (index / depth), access, last);
    }
  };
  for_each_run(granules & tile_.used, [&](unsigned granule, unsigned count) {
    check_columns(granule, {words_ + granule, count}, 1);
  });
  // The older records of a granule that is not marked happen before its word.
  const GranuleMask doubtful = all_known ? marked_granules(tile_) : all_granules;
  for_each_run(granules & tile_.has_older & doubtful, [&](unsigned granule, unsigned count) {
    check_columns(granule, tile_.older.run(granule, count), tile_.older.depth());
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

[[gnu::noinline]] void History::keep_older(unsigned granule, Record access, Record displaced) {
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

void History::clear_older(GranuleMask granules) {
  for_each_run(granules & tile_.has_older,
               [&](unsigned first, unsigned count) { fill(tile_.older.run(first, count), {}); });
  tile_.has_older &= ~granules;
}

void History::clear(GranuleMask granules) {
  if (granules == all_granules) {
    tile_.older.release(thread_.arena);
    tile_.has_older = 0;
    tile_.whole_write.store({});
    tile_.whole_read.store({});
  }
  clear_older(granules);
  for_each_run(granules & tile_.used,
               [&](unsigned first, unsigned count) { fill({words_ + first, count}, {}); });
  tile_.used &= ~granules;
}

[[gnu::flatten]] void History::add_write(GranuleMask granules, Record access) {
  check_shared(granules, access);
  if (const GranuleMask marked = marked_granules(tile_) & granules; marked != 0) {
    overwrite_marks(granules == all_granules ? granules : marked, access);
  }
  if (granules == all_granules) {
    clear(granules);
    tile_.whole_write.store(access);
    return;
  }
  clear_older(granules);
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
  own_marks(thread_, tile_).whole_read.store(access);
  include(links_.marks.load()->marked, all_granules);
  admit_plain_reads(all_granules, access);
}

void History::add_read(GranuleMask granules, Record access) {
  if (granules == all_granules) {
    add_whole_read(access);
    return;
  }
  while (granules != 0) {
    const unsigned first = std::countr_zero(granules);
    const unsigned count = alike_granules(first, std::countr_one(granules >> first));
    granules &= ~granule_run(first, count);
    if (!is_marked(links_, first) &&
        try_add<Kind::read>(thread_, tile_, first, words_[first], access)) {
      copy_to_following(first, count);
    } else {
      for (unsigned granule = first; granule < first + count; granule++) add(granule, access);
    }
  }
}

unsigned History::alike_granules(unsigned first, unsigned most) const {
  unsigned count = 1;
  while (count < most && words_[first + count] == words_[first]) count++;
  for (const GranuleMask mask : {tile_.has_older, marked_granules(tile_)}) {
    const GranuleMask rest = mask >> first;
    count = std::min<unsigned>(count, std::countr_one(has_granule(rest, 0) ? rest : ~rest));
  }
  if (!has_granule(tile_.has_older, first)) return count;
  const std::span<const Record> older = tile_.older.run(first, count);
  const std::size_t depth = tile_.older.depth();
  std::size_t index = depth;
  while (index < older.size() && older[index] == older[index - depth]) index++;
  return index >> std::countr_zero(depth);
}

void History::copy_to_following(unsigned first, unsigned count) {
  const GranuleMask run = granule_run(first, count);
  fill({words_ + first, count}, words_[first]);
  tile_.used |= run;
  if (!has_granule(tile_.has_older, first)) return clear_older(run);
  const std::span<Record> older = tile_.older.run(first, count);
  const std::size_t depth = tile_.older.depth();
  for (std::size_t level = 0; level < depth; level++) {
    const Record record = older[level];
    for (std::size_t index = level; index < older.size(); index += depth) older[index] = record;
  }
  tile_.has_older |= run;
}

[[gnu::flatten]] void History::forget(GranuleMask granules) {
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
