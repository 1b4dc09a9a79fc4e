#include "racert/shadow/ranges.h"

#include <algorithm>

#include "racert/libraries/crossing.h"
#include "racert/memory.h"
#include "racert/shadow/covered.h"
#include "racert/shadow/first_touch.h"
#include "racert/shadow/history.h"
#include "racert/shadow/pieces.h"
#include "racert/shadow/runs.h"

namespace heddle::racert {
namespace {

constexpr std::size_t granule_size = abi::granule_size;

constexpr std::size_t longest_short_access = 32;

template <bool Write>
constexpr Kind record_kind_of = Write ? Kind::write : Kind::read;

template <bool Write>
constexpr AccessKind access_kind_of = Write ? AccessKind::write : AccessKind::read;

template <bool Write>
[[gnu::always_inline]] inline bool is_summarized(const Task& task, const Tile& tile) {
  const auto is_own = [&](Record summary) {
    return summary.stamp() == task.stamp && summary.is_plain();
  };
  if (is_own(tile.whole_write.load())) return true;
  if (Write) return false;
  if (is_own(tile.whole_read.load())) return true;
  if (tile.marked != all_granules) return false;
  const TaskMarks* own = links_of(tile).marks.load()->find(task.slot);
  return own != nullptr && own->whole_read.load().stamp() == task.stamp;
}

// The same as is_covered(), by vectors. It does not fetch shadow words that are known to be empty.
template <bool Write>
[[gnu::always_inline]] inline bool is_piece_covered(Thread& thread, const Piece& piece) {
  const Tile& tile = piece.tile();
  std::span<const Record> records = piece.words();
  if (!Write && has_granule(tile.marked, piece.first())) {
    const Marks* const marks = find_own_marks(thread, piece.range().begin);
    if (marks == nullptr) return false;
    records = std::span(marks->latest).subspan(piece.first(), records.size());
  } else if ((piece.granules() & ~tile.used) != 0) {
    return false;
  }
  if (!word_covers<Write>(records.front(), piece.bytes_of(piece.first())) ||
      !word_covers<Write>(records.back(), piece.bytes_of(piece.last()))) {
    return false;
  }
  return records.size() <= 2 ||
         (differences(records.subspan(1, records.size() - 2), __heddle_thread.key) &
          abi::need(Write, granule_size, 0)) == 0;
}

// The whole of a locked tile whose history is in its two summaries, as that of an array often is.
template <bool Write>
[[gnu::always_inline]] inline bool try_summarize(const Task& task, Tile& tile, Record access) {
  if ((tile.used | tile.marked) != 0 || !may_follow(task, tile.whole_write) ||
      !may_follow(task, tile.whole_read)) {
    return false;
  }
  if constexpr (Write) tile.whole_write.store(access);
  tile.whole_read.store(Write ? Record() : access);
  return true;
}

// The tile is locked.
template <bool Write>
[[gnu::noinline]] void add_piece(Thread& thread, Piece piece, SiteId site) {
  Tile& tile = piece.tile();
  Record* const words = words_of(tile);
  const Stamp stamp = thread.task->stamp;
  History history(thread, tile, piece.granules());
  unsigned first = piece.first();
  unsigned end = piece.last() + 1;
  for (const unsigned edge : {first, end - 1}) {
    if (first == end || piece.bytes_of(edge) == all_bytes) continue;
    edge == first ? first++ : end--;
    const Record access =
        Record::plain(stamp, site, piece.bytes_of(edge), Write).as<record_kind_of<Write>>();
    if (!try_add<record_kind_of<Write>>(thread, tile, edge, words[edge], words[edge], access)) {
      history.add(edge, access);
    }
  }
  if (first == end) return;
  const Record access = Record::plain(stamp, site, all_bytes, Write);
  const GranuleMask whole = granule_run(first, end - first);
  if constexpr (!Write) {
    history.add_read(first, end - first, access);
  } else if (!try_overwrite(*thread.task, tile, whole, {words + first, end - first}, access)) {
    history.add_write(whole, access);
  }
}

// Granule by granule, which takes no lock on shared data and no atomic instruction under a bias.
template <bool Write>
[[gnu::always_inline]] inline void add_granules(Thread& thread, AddressRange range, SiteId site) {
  const Stamp stamp = thread.task->stamp;
  const std::size_t offset = raw(range.begin) % granule_size;
  ByteMask bytes = (all_bytes << offset) & all_bytes;
  for (Address granule = range.begin - offset; granule < range.end();
       granule = granule + granule_size, bytes = all_bytes) {
    bytes &= all_bytes >> (granule_size - std::min(granule_size, range.end() - granule));
    if (word_covers<Write>(*shadow_of(granule), bytes)) continue;
    add_access<record_kind_of<Write>>(thread, granule, Record::plain(stamp, site, bytes, Write));
  }
}

template <bool Write>
[[gnu::noinline]] void access_long_range(Thread& thread, AddressRange range, SiteId site) {
  const Task& task = *thread.task;
  if (range.size > tile_size && !is_program_memory(range)) return;
  const Record access = Record::plain(task.stamp, site, all_bytes, Write);
  for_each_piece(range.begin, range.end(), [&](const Piece& piece) {
    Tile& tile = piece.tile();
    if (is_summarized<Write>(task, tile)) return;
    if (!piece.is_whole_tile()) {
      if (is_piece_covered<Write>(thread, piece)) return;
      if (!Write && (tile.marked & piece.granules()) != 0) {
        return add_granules<false>(thread, piece.range(), site);
      }
    }
    const TileLock lock(thread, tile);
    if (!piece.is_whole_tile() || !try_summarize<Write>(task, tile, access)) {
      add_piece<Write>(thread, piece, site);
    }
  });
}

template <bool Write>
[[gnu::always_inline]] inline void access_range(Thread& thread, AddressRange range, SiteId site) {
  if (thread.task->ignoring_accesses > 0) return;
  // More like it will follow a short access, and those should find it in the shadow words.
  if (range.size <= longest_short_access) return add_granules<Write>(thread, range, site);
  access_long_range<Write>(thread, range, site);
}

template <bool Write>
[[gnu::noinline]] void access_for_call(AddressRange range, Origin origin) {
  const OutsideLibrary outside;
  const Entry entry;
  if (!entry || range.size == 0) return;
  access_range<Write>(entry.thread(), range,
                      find_site_of_call(entry.thread(), origin, access_kind_of<Write>));
}

}  // namespace

void write_range(Thread& thread, AddressRange range, SiteId site) {
  if (range.size != 0) access_range<true>(thread, range, site);
}

template <bool Write>
[[clang::preserve_most]] void access_for_hook(Address address, std::size_t size, Pc pc, Pc caller) {
  const Entry entry;
  if (!entry || size == 0) return;
  const SiteId site =
      find_site(entry.thread(), {.pc = pc, .caller = caller}, access_kind_of<Write>);
  access_range<Write>(entry.thread(), {.begin = address, .size = size}, site);
}

template <bool Write>
void access_strided(const Strided& accesses, Origin origin) {
  const Entry entry;
  if (!entry) return;
  const SiteId site = find_site(entry.thread(), origin, access_kind_of<Write>);
  AddressRange range{.begin = accesses.first, .size = accesses.size};
  for (std::size_t left = accesses.count; left > 0;
       left--, range.begin = range.begin + accesses.stride) {
    access_range<Write>(entry.thread(), range, site);
  }
}

template <bool Write>
bool has_accessed(AddressRange range) {
  if (is_covered<Write>(range)) return true;
  const Entry entry;
  if (!entry || !is_program_memory(range)) return false;
  return all_pieces(range.begin, range.end(), [&](const Piece& piece) {
    return is_summarized<Write>(entry.task(), piece.tile()) ||
           is_piece_covered<Write>(entry.thread(), piece);
  });
}

template void access_for_hook<false>(Address, std::size_t, Pc, Pc);
template void access_for_hook<true>(Address, std::size_t, Pc, Pc);
template void access_strided<false>(const Strided&, Origin);
template void access_strided<true>(const Strided&, Origin);
template bool has_accessed<false>(AddressRange);
template bool has_accessed<true>(AddressRange);

void read(AddressRange range, Origin origin) {
  if (!is_covered<false>(range)) access_for_call<false>(range, origin);
}

void write(AddressRange range, Origin origin) {
  if (!is_covered<true>(range)) access_for_call<true>(range, origin);
}

}  // namespace heddle::racert
