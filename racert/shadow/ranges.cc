#include "racert/shadow/ranges.h"

#include <algorithm>

#include "base/pages.h"
#include "racert/memory.h"
#include "racert/shadow/covered.h"
#include "racert/shadow/history.h"
#include "racert/shadow/races.h"
#include "racert/shadow/regions.h"
#include "racert/sync/sync_object.h"

namespace heddle::racert {
namespace {

constexpr std::size_t granule_size = abi::granule_size;

constexpr std::size_t longest_short_access = 32;

// Of a larger block, a free is recorded only where the program has touched it.
constexpr std::size_t largest_fully_recorded_free = 256 << 20;

// The part of a range that lies in one tile.
class Piece {
 public:
  Piece(Address begin, Address end) : begin_(begin), end_(end) {}

  [[nodiscard]] Address begin() const { return begin_; }
  [[nodiscard]] AddressRange range() const { return {.begin = begin_, .size = end_ - begin_}; }
  [[nodiscard]] Tile& tile() const { return tile_of(begin_); }
  [[nodiscard]] unsigned first() const { return granule_of(begin_); }
  [[nodiscard]] unsigned last() const { return granule_of(end_ - 1); }
  [[nodiscard]] GranuleMask granules() const { return granule_run(first(), last() + 1 - first()); }
  [[nodiscard]] std::span<Record> words() const {
    return {shadow_of(begin_), last() + 1 - first()};
  }
  [[nodiscard]] bool is_whole_tile() const { return end_ - begin_ == tile_size; }

  [[nodiscard]] ByteMask bytes_of(unsigned granule) const {
    ByteMask bytes = all_bytes;
    if (granule == first()) bytes &= all_bytes << (raw(begin_) % granule_size);
    if (granule == last()) bytes &= all_bytes >> ((0 - raw(end_)) % granule_size);
    return bytes;
  }

 private:
  Address begin_;
  Address end_;
};

template <class Function>
[[gnu::always_inline]] inline void for_each_piece(Address begin, Address end, Function function) {
  while (begin < end) {
    const Address piece_end = std::min(end, round_down(begin, tile_size) + tile_size);
    function(Piece(begin, piece_end));
    begin = piece_end;
  }
}

template <class Function>
[[gnu::always_inline]] inline void for_each_piece_in_use(AddressRange range, Function function) {
  const Address end = range.end();
  for (Address begin = range.begin; (begin = next_address_in_use(begin, end)) < end;) {
    const Address region_end = std::min(end, round_down(begin, region_size) + region_size);
    for_each_piece(begin, region_end, function);
    begin = region_end;
  }
}

template <bool Write>
[[gnu::always_inline]] inline bool is_summarized(const Task& task, const Tile& tile) {
  return tile.whole_write.load().stamp() == task.stamp ||
         (!Write && tile.whole_read.load().stamp() == task.stamp);
}

bool is_summarized_in_marks(const Task& task, const Tile& tile) {
  MarkTable* table = links_of(tile).marks;
  const TaskMarks* own = table == nullptr ? nullptr : table->find(task.slot);
  return own != nullptr && own->whole_read.load().stamp() == task.stamp;
}

template <bool Write>
[[gnu::always_inline]] inline void add_piece(Thread& thread, const Piece& piece, SiteId site) {
  Tile& tile = piece.tile();
  const Stamp stamp = thread.task->stamp;
  const TileLock lock(thread, tile);
  History history(thread, tile);
  GranuleMask whole = piece.granules();
  for (const unsigned edge : {piece.first(), piece.last()}) {
    const ByteMask bytes = piece.bytes_of(edge);
    if (bytes == all_bytes || (whole & granule_bit(edge)) == 0) continue;
    history.add(edge, Record::plain(stamp, site, bytes, Write));
    whole &= ~granule_bit(edge);
  }
  if (whole == 0) return;
  const Record access = Record::plain(stamp, site, all_bytes, Write);
  if constexpr (Write) {
    history.add_write(whole, access);
  } else {
    history.add_read(whole, access);
  }
}

// Granule by granule, which takes no lock on shared data and no atomic instruction under a bias.
template <bool Write>
[[gnu::noinline]] void add_granules(Thread& thread, AddressRange range, SiteId site) {
  const Stamp stamp = thread.task->stamp;
  const std::size_t offset = raw(range.begin) % granule_size;
  ByteMask bytes = (all_bytes << offset) & all_bytes;
  for (Address granule = range.begin - offset; granule < range.end();
       granule = granule + granule_size, bytes = all_bytes) {
    bytes &= all_bytes >> (granule_size - std::min(granule_size, range.end() - granule));
    add_access<Write ? Kind::write : Kind::read>(thread, granule,
                                                 Record::plain(stamp, site, bytes, Write));
  }
}

template <bool Write>
[[gnu::noinline]] void access_long_range(Thread& thread, AddressRange range, SiteId site) {
  const Task& task = *thread.task;
  if (range.size > tile_size && !is_program_memory(range)) return;
  for_each_piece(range.begin, range.end(), [&](const Piece& piece) {
    Tile& tile = piece.tile();
    if (is_summarized<Write>(task, tile) || (!Write && is_summarized_in_marks(task, tile))) return;
    if (piece.is_whole_tile()) return add_piece<Write>(thread, piece, site);
    const GranuleMask granules = piece.granules();
    const bool marked = (marked_granules(tile) & granules) != 0;
    if ((marked || (granules & ~tile.used) == 0) && is_covered<Write>(piece.range())) return;
    if (marked && !Write) return add_granules<false>(thread, piece.range(), site);
    add_piece<Write>(thread, piece, site);
  });
}

template <bool Write>
void access_range(Thread& thread, AddressRange range, SiteId site) {
  if (thread.task->ignoring_accesses > 0 || range.size == 0) return;
  // More like it will follow a short access, and those should find it in the shadow words.
  if (range.size <= longest_short_access) return add_granules<Write>(thread, range, site);
  access_long_range<Write>(thread, range, site);
}

bool has_history(const Tile& tile, GranuleMask granules) {
  return ((tile.used | marked_granules(tile)) & granules) != 0 || !tile.whole_write.empty() ||
         !tile.whole_read.empty();
}

// Whether the granules have no history but their shadow words, as those of a small block mostly do.
[[gnu::always_inline]] inline bool has_only_words(const Tile& tile, GranuleMask granules) {
  return (tile.whole_write.bits() | tile.whole_read.bits() |
          ((tile.has_older | marked_granules(tile)) & granules)) == 0;
}

[[gnu::always_inline]] inline bool try_free_words(const Task& task, const Piece& piece,
                                                  Record access) {
  Tile& tile = piece.tile();
  if (piece.is_whole_tile() || !has_only_words(tile, piece.granules())) return false;
  tile.used |= piece.granules();
  for (Record& word : piece.words()) {
    if (!word.has_stamp_of(access) && !task.clock.surely_knows(word.stamp())) return false;
    word.store(access);
  }
  return true;
}

[[gnu::always_inline]] inline void forget_piece(Thread& thread, const Piece& piece) {
  Tile& tile = piece.tile();
  const GranuleMask granules = piece.granules();
  destroy_sync_objects(thread, tile, granules);
  if (!has_history(tile, granules)) return;
  const TileLock lock(thread, tile);
  if (piece.is_whole_tile() || !has_only_words(tile, granules)) {
    History(thread, tile).forget(granules);
    return;
  }
  for (Record& word : piece.words()) word.store({});
  tile.used &= ~granules;
}

[[gnu::always_inline]] inline void free_piece(Thread& thread, const Piece& piece, Record access) {
  Tile& tile = piece.tile();
  destroy_sync_objects(thread, tile, piece.granules());
  const TileLock lock(thread, tile);
  if (!try_free_words(*thread.task, piece, access)) {
    History(thread, tile).add_write(piece.granules(), access);
  }
}

[[gnu::always_inline]] inline Record free_record(Thread& thread, Origin origin) {
  return Record::plain(thread.task->stamp, find_site_of_call(thread, origin, AccessKind::free),
                       all_bytes, true);
}

template <bool Write>
[[gnu::noinline]] void access_for_call(AddressRange range, Origin origin) {
  const Entry entry;
  if (!entry) return;
  const AccessKind kind = Write ? AccessKind::write : AccessKind::read;
  (Write ? write_range : read_range)(entry.thread(), range,
                                     find_site_of_call(entry.thread(), origin, kind));
}

}  // namespace

void read_range(Thread& thread, AddressRange range, SiteId site) {
  access_range<false>(thread, range, site);
}

void write_range(Thread& thread, AddressRange range, SiteId site) {
  access_range<true>(thread, range, site);
}

void free_range(Thread& thread, AddressRange range, Origin origin) {
  if (thread.task->ignoring_accesses > 0) {
    forget_range(thread, range);
    return;
  }
  const Record access = free_record(thread, origin);
  const auto free = [&](const Piece& piece) { free_piece(thread, piece, access); };
  if (is_in_one_tile(range)) [[likely]] {
    free_piece(thread, Piece(range.begin, range.end()), access);
  } else if (range.size <= largest_fully_recorded_free) {
    for_each_piece(range.begin, range.end(), free);
  } else {
    for_each_piece_in_use(range, free);
  }
}

void forget_range(Thread& thread, AddressRange range) {
  if (is_in_one_tile(range)) [[likely]] {
    forget_piece(thread, Piece(range.begin, range.end()));
  } else {
    for_each_piece_in_use(range, [&](const Piece& piece) { forget_piece(thread, piece); });
  }
  stop_ignoring_races_in(range);
}

void discard_shadow(AddressRange range) {
  base::discard_pages(range_of(shadow_of(round_up(range.begin, granule_size)),
                               range.size - (range.size % granule_size)));
}

void read(AddressRange range, Origin origin) {
  if (!is_in_one_tile(range) || !is_covered<false>(range)) access_for_call<false>(range, origin);
}

void write(AddressRange range, Origin origin) {
  if (!is_in_one_tile(range) || !is_covered<true>(range)) access_for_call<true>(range, origin);
}

void write_as_free(AddressRange range, Origin origin) {
  if (const Entry entry; entry && is_program_memory(range)) {
    free_range(entry.thread(), range, origin);
  }
}

void write_as_unmap(AddressRange range, Origin origin) {
  constexpr std::size_t smallest_discard = 1 << 20;
  const Entry entry;
  if (!entry || !is_program_memory(range)) return;
  Thread& thread = entry.thread();
  if (entry.task().ignoring_accesses == 0) {
    const Record access = free_record(thread, origin);
    for_each_piece_in_use(range, [&](const Piece& piece) { free_piece(thread, piece, access); });
  }
  forget_range(thread, range);
  if (range.size >= smallest_discard) discard_shadow(range);
}

void forget(AddressRange range) {
  if (const Entry entry; entry && is_program_memory(range)) forget_range(entry.thread(), range);
}

}  // namespace heddle::racert
