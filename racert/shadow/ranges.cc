#include "racert/shadow/ranges.h"

#include <algorithm>

#include "base/pages.h"
#include "racert/memory.h"
#include "racert/shadow/history.h"
#include "racert/shadow/races.h"
#include "racert/shadow/regions.h"
#include "racert/sync/sync_object.h"

namespace heddle::racert {
namespace {

constexpr std::size_t granule_size = abi::granule_size;

// Of a larger block, a free is recorded only where the program has touched it.
constexpr std::size_t largest_fully_recorded_free = 256 << 20;

// The part of a range that lies in one tile.
class Piece {
 public:
  Piece(Address begin, Address end) : begin_(begin), end_(end) {}

  [[nodiscard]] Address begin() const { return begin_; }
  [[nodiscard]] Tile& tile() const { return tile_of(begin_); }
  [[nodiscard]] unsigned first() const { return granule_of(begin_); }
  [[nodiscard]] unsigned last() const { return granule_of(end_ - 1); }
  [[nodiscard]] GranuleMask granules() const { return granule_run(first(), last() + 1 - first()); }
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

// Whether the task has made this access before under its present stamp. Needs no lock: another task
// that has since dropped such a record has reported the race with it.
template <bool Write>
[[gnu::always_inline]] inline bool is_covered(const Task& task, const Piece& piece) {
  const Tile& tile = piece.tile();
  if (tile.whole_write.load().stamp() == task.stamp) return true;
  if constexpr (!Write) {
    if (tile.whole_read.load().stamp() == task.stamp) return true;
    if (MarkTable* table = tile.marks; table != nullptr) {
      const TaskMarks* own = table->find(task.slot);
      if (own != nullptr && own->whole_read.load().stamp() == task.stamp) return true;
    }
  }
  if ((piece.granules() & ~tile.used) != 0) return false;
  const Record* words = shadow_of(round_down(piece.begin(), tile_size));
  const auto lacking = [&](unsigned granule, ByteMask bytes) {
    const std::uint64_t need = Record::plain({}, {}, bytes, Write).bits() | abi::stamp_field;
    return (words[granule].bits() ^ key_for(task.stamp)) & need;
  };
  const unsigned first = piece.first();
  const unsigned last = piece.last();
  std::uint64_t lack = lacking(first, piece.bytes_of(first)) | lacking(last, piece.bytes_of(last));
  if (lack != 0) return false;
  for (unsigned granule = first + 1; granule < last; granule++) lack |= lacking(granule, all_bytes);
  return lack == 0;
}

template <bool Write>
[[gnu::always_inline]] inline void add_piece(Thread& thread, const Piece& piece, SiteId site) {
  Tile& tile = piece.tile();
  const Stamp stamp = thread.task->stamp;
  const TileLock lock(thread, tile);
  History history(thread, tile, piece.begin());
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

template <bool Write>
[[gnu::always_inline]] inline void access_range(Thread& thread, AddressRange range, Place place,
                                                AccessKind kind) {
  const Task& task = *thread.task;
  if (task.ignoring_accesses > 0 || !is_program_memory(range)) return;
  SiteId known_site = SiteId::unknown;
  const auto site = [&] {
    if (known_site == SiteId::unknown) known_site = find_site(thread, place, kind);
    return known_site;
  };
  for_each_piece(range.begin, range.end(), [&](const Piece& piece) {
    if (is_covered<Write>(task, piece)) return;
    if (Write || piece.is_whole_tile() || (marked_granules(piece.tile()) & piece.granules()) == 0) {
      add_piece<Write>(thread, piece, site());
      return;
    }
    // Shared data, which each granule on its own may be able to record without the lock.
    const Address tile_start = round_down(piece.begin(), tile_size);
    for (unsigned granule = piece.first(); granule <= piece.last(); granule++) {
      access_granule(thread, tile_start + granule * granule_size,
                     Record::plain(task.stamp, {}, piece.bytes_of(granule), false), site);
    }
  });
}

bool has_state(const Tile& tile, GranuleMask granules) {
  return ((tile.used | marked_granules(tile)) & granules) != 0 || !tile.whole_write.empty() ||
         !tile.whole_read.empty() || tile.sync_objects != nullptr;
}

void forget_piece(Thread& thread, const Piece& piece) {
  Tile& tile = piece.tile();
  if (!has_state(tile, piece.granules())) return;
  const TileLock lock(thread, tile);
  History(thread, tile, piece.begin()).forget(piece.granules());
  destroy_sync_objects(thread, tile, piece.granules());
}

void free_piece(Thread& thread, const Piece& piece, Record access) {
  Tile& tile = piece.tile();
  const TileLock lock(thread, tile);
  History(thread, tile, piece.begin()).add_write(piece.granules(), access);
  destroy_sync_objects(thread, tile, piece.granules());
}

Record free_record(Thread& thread, Place place) {
  return Record::plain(thread.task->stamp, find_site(thread, place, AccessKind::free), all_bytes,
                       true);
}

}  // namespace

void read_range(Thread& thread, AddressRange range, Place place) {
  access_range<false>(thread, range, place, AccessKind::read);
}

void write_range(Thread& thread, AddressRange range, Place place, AccessKind kind) {
  access_range<true>(thread, range, place, kind);
}

void free_range(Thread& thread, AddressRange range, Place place) {
  if (thread.task->ignoring_accesses > 0) {
    forget_range(thread, range);
    return;
  }
  const Record access = free_record(thread, place);
  const auto free = [&](const Piece& piece) { free_piece(thread, piece, access); };
  if (range.size <= largest_fully_recorded_free) {
    for_each_piece(range.begin, range.end(), free);
  } else {
    for_each_piece_in_use(range, free);
  }
}

void forget_range(Thread& thread, AddressRange range) {
  for_each_piece_in_use(range, [&](const Piece& piece) { forget_piece(thread, piece); });
  stop_ignoring_races_in(range);
}

void discard_shadow(AddressRange range) {
  base::discard_pages(range_of(shadow_of(round_up(range.begin, granule_size)),
                               range.size - (range.size % granule_size)));
}

void read(AddressRange range, Origin origin) {
  if (const Entry entry; entry) read_range(entry.thread(), range, place_of(entry.task(), origin));
}

void write(AddressRange range, Origin origin) {
  if (const Entry entry; entry) {
    write_range(entry.thread(), range, place_of(entry.task(), origin), AccessKind::write);
  }
}

void write_as_free(AddressRange range, Origin origin) {
  if (const Entry entry; entry && is_program_memory(range)) {
    free_range(entry.thread(), range, place_of(entry.task(), origin));
  }
}

void write_as_unmap(AddressRange range, Origin origin) {
  constexpr std::size_t smallest_discard = 1 << 20;
  const Entry entry;
  if (!entry || !is_program_memory(range)) return;
  Thread& thread = entry.thread();
  if (entry.task().ignoring_accesses == 0) {
    const Record access = free_record(thread, place_of(entry.task(), origin));
    for_each_piece_in_use(range, [&](const Piece& piece) { free_piece(thread, piece, access); });
  }
  forget_range(thread, range);
  if (range.size >= smallest_discard) discard_shadow(range);
}

void forget(AddressRange range) {
  if (const Entry entry; entry && is_program_memory(range)) forget_range(entry.thread(), range);
}

}  // namespace heddle::racert
