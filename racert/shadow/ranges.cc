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

// Whether a summary says that the running task has made this access under its present stamp.
template <bool Write>
[[gnu::always_inline]] inline bool is_summarized(const Task& task, const Piece& piece) {
  const TileLinks& links = piece.links();
  if ((piece.granules() & ~links.summarized) != 0) return false;
  const auto is_own = [&](Record summary) {
    return summary.stamp() == task.stamp && summary.is_plain();
  };
  if (is_own(piece.tile().whole_write.load())) return true;
  if (Write) return false;
  if (is_own(piece.tile().whole_read.load())) return true;
  MarkTable* const table = links.marks;
  const TaskMarks* const own = table == nullptr ? nullptr : table->find(task.slot);
  return own != nullptr && is_own(own->whole_read.load());
}

template <bool Write, class Cell>
[[gnu::always_inline]] inline bool cover_piece(std::span<Cell> cells, const Piece& piece) {
  return word_covers<Write>(cells.front(), piece.bytes_of(piece.first())) &&
         word_covers<Write>(cells.back(), piece.bytes_of(piece.last())) &&
         (cells.size() <= 2 || cover_whole_granules<Write>(cells.subspan(1, cells.size() - 2)));
}

template <bool Write>
[[gnu::always_inline]] inline bool is_piece_covered(Thread& thread, const Piece& piece) {
  const std::span<Word> words = piece.words();
  if (Write || !words.front().load().is_shared()) return cover_piece<Write>(words, piece);
  Marks* const marks = find_own_marks(thread, piece.range().begin);
  return marks != nullptr &&
         cover_piece<Write>(std::span(marks->latest).subspan(piece.first(), words.size()), piece);
}

// `whole` is the access as it would be to a whole granule.
template <bool Write>
[[clang::preserve_most, gnu::noinline]] void add_granule(Thread& thread, Address address,
                                                         ByteMask bytes, Record whole) {
  add_access<record_kind_of<Write>>(thread, address,
                                    Record::plain(whole.stamp(), whole.site(), bytes, Write));
}

// A short access is likely to be to a variable, on which a race should begin a dispute.
template <bool Write>
[[gnu::always_inline]] inline void add_granules(Thread& thread, AddressRange range, Record whole) {
  const std::size_t offset = raw(range.begin) % granule_size;
  ByteMask bytes = (all_bytes << offset) & all_bytes;
  for (Address granule = range.begin - offset; granule < range.end();
       granule = granule + granule_size, bytes = all_bytes) {
    bytes &= all_bytes >> (granule_size - std::min(granule_size, range.end() - granule));
    if (word_covers<Write>(*shadow_of(granule), bytes)) continue;
    add_access<record_kind_of<Write>>(thread, granule,
                                      Record::plain(whole.stamp(), whole.site(), bytes, Write));
  }
}

// The piece has whole granules. Returns those that are left.
template <bool Write>
[[gnu::noinline]] GranuleMask try_add_inner(Thread& thread, Piece piece, Record whole) {
  const std::span<Word> words = piece.words();
  if (const Word top = words.front().load();
      !Write && top.is_shared() && differences(words, top.bits()) == 0) {
    if (try_add_reads_to_marks(thread, piece, top, whole)) return 0;
    History history(thread, piece.tile());
    for_each_granule(piece.granules(), [&](unsigned granule) { history.add(granule, whole); });
    return 0;
  }
  if (word_covers<Write>(words.back(), all_bytes) && cover_whole_granules<Write>(words)) return 0;
  return try_add_to_words<record_kind_of<Write>>(thread, piece, whole);
}

template <bool Write>
[[gnu::always_inline]] inline void add_part_of_tile(Thread& thread, const Piece& piece,
                                                    Record whole) {
  for (const unsigned edge : {piece.first(), piece.last()}) {
    const Address address = address_in(piece.tile(), edge);
    const ByteMask bytes = piece.bytes_of(edge);
    if (bytes != all_bytes && !word_covers<Write>(*shadow_of(address), bytes)) {
      add_granule<Write>(thread, address, bytes, whole);
    }
  }
  const Piece inner = piece.inner();
  const GranuleMask left = inner.range().size == 0 ? 0 : try_add_inner<Write>(thread, inner, whole);
  if (left == 0) return;
  if constexpr (Write) return History(thread, piece.tile()).add_write(left, whole);
  for_each_granule(left, [&](unsigned granule) {
    add_granule<false>(thread, address_in(piece.tile(), granule), all_bytes, whole);
  });
}

// The summary is made even if the words have the read, so that a concurrent reader need not keep
// each.
[[gnu::noinline]] void read_whole_tile(Thread& thread, Piece piece, Record read) {
  GranuleMask left = all_granules;
  if (open_lines_of(piece) != 0) {
    const Word first = piece.words().front().load();
    if (!first.is_shared() && !may_fold(first, piece.words().back().load())) {
      left = try_add_inner<false>(thread, piece, read);
    }
  }
  History(thread, piece.tile()).add_whole_read(read, left);
}

template <bool Write>
[[gnu::noinline]] void access_long_range(Thread& thread, AddressRange range, Record whole) {
  if (range.size > tile_size && !is_program_memory(range)) return;
  for_each_piece(range.begin, range.end(), [&](const Piece& piece) {
    if (is_summarized<Write>(*thread.task, piece)) return;
    if (!piece.is_whole_tile()) return add_part_of_tile<Write>(thread, piece, whole);
    if constexpr (!Write) return read_whole_tile(thread, piece, whole);
    History(thread, piece.tile()).add_write(all_granules, whole);
  });
}

template <bool Write>
[[gnu::always_inline]] inline void access_range(Thread& thread, AddressRange range, SiteId site) {
  if (thread.task->ignoring_accesses > 0) return;
  const Record whole = Record::plain(thread.task->stamp, site, all_bytes, Write);
  // More like it will follow a short access, and those should find it in the shadow words.
  if (range.size <= longest_short_access) return add_granules<Write>(thread, range, whole);
  access_long_range<Write>(thread, range, whole);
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
    return is_summarized<Write>(entry.task(), piece) ||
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
