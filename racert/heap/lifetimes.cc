#include "racert/heap/lifetimes.h"

#include "base/pages.h"
#include "racert/layout/regions.h"
#include "racert/libraries/crossing.h"
#include "racert/memory.h"
#include "racert/shadow/history.h"

namespace heddle::racert {
namespace {

// Of a larger block, a free is recorded only where the program has touched it.
constexpr std::size_t largest_fully_recorded_free = 256 << 20;

// Programs reserve much more than they use, and a record for all of it would make that resident.
constexpr std::size_t largest_recorded_birth = 1 << 20;

template <class Function>
[[gnu::always_inline]] inline void for_each_piece_in_use(AddressRange range, Function function) {
  const Address end = range.end();
  for (Address begin = range.begin; (begin = next_address_in_use(begin, end)) < end;) {
    const Address region_end = std::min(end, round_down(begin, region_size) + region_size);
    for_each_piece(begin, region_end, function);
    begin = region_end;
  }
}

[[gnu::noinline]] void renew_piece(Thread& thread, Piece piece, Record birth) {
  destroy_sync_objects(thread, piece.links(), piece.granules());
  // A whole tile is closed even if it is blank, so that its words can be discarded.
  const bool needs_closing = piece.is_whole_tile() && open_lines_of(piece) != 0;
  if (birth.empty() && !needs_closing && !has_history(piece)) return;
  const GranuleMask left =
      piece.is_whole_tile() ? all_granules : try_renew(piece, Word::at_birth(birth));
  if (left != 0) History(thread, piece.tile()).renew(left, birth);
}

// Other allocators may give out more of a block than they are asked for, so only Heddle's own heap
// can tell a use after free.
Record foreign_free_record(Thread& thread, Origin origin) {
  exit_if_in_library(thread);
  return Record::plain(thread.task->stamp, find_site_of_call(thread, origin, AccessKind::free),
                       all_bytes, true);
}

}  // namespace

bool has_history(const Piece& piece) {
  if ((piece.links().summarized & piece.granules()) != 0) return true;
  if (open_lines_of(piece) == 0) return false;
  return std::ranges::any_of(piece.words(), [](const Word& word) {
    Word top = word.load();
    for (base::Backoff backoff; top == Word::locked(); top = word.load()) backoff.pause();
    return !top.is_closed() && top != Word::blank();
  });
}

void free_rest(Thread& thread, Tile& tile, GranuleMask granules, Record access) {
  History(thread, tile).add_write(granules, access);
}

void free_range(Thread& thread, AddressRange range, Record access) {
  const auto free = [&](const Piece& piece) { free_piece(thread, piece, access); };
  if (range.size <= largest_fully_recorded_free) {
    for_each_piece(range.begin, range.end(), free);
  } else {
    for_each_piece_in_use(range, free);
  }
}

void forget_range(Thread& thread, AddressRange range) {
  const auto forget = [&](const Piece& piece) { renew_piece(thread, piece, {}); };
  if (range.size <= base::page_size) {
    for_each_piece(range.begin, range.end(), forget);
  } else {
    for_each_piece_in_use(range, forget);
  }
  if (ignored_places.may_lie_in(range)) stop_ignoring_races_in(range);
}

void renew_range(Thread& thread, AddressRange range, Record birth) {
  const std::size_t born = birth.empty() ? 0 : std::min(range.size, largest_recorded_birth);
  for_each_piece(range.begin, range.begin + born,
                 [&](const Piece& piece) { renew_piece(thread, piece, birth); });
  if (born < range.size)
    forget_range(thread, {.begin = range.begin + born, .size = range.size - born});
  if (ignored_places.may_lie_in(range)) stop_ignoring_races_in(range);
}

void discard_shadow(AddressRange range) {
  base::discard_pages(range_of(shadow_of(round_up(range.begin, abi::granule_size)),
                               range.size - (range.size % abi::granule_size)));
}

void write_as_free(AddressRange range, Origin origin) {
  const Entry entry;
  if (!entry || !is_program_memory(range)) return;
  if (entry.task().ignoring_accesses > 0) return forget_range(entry.thread(), range);
  free_range(entry.thread(), range, foreign_free_record(entry.thread(), origin));
}

void write_as_unmap(AddressRange range, Origin origin) {
  constexpr std::size_t smallest_discard = 1 << 20;
  const Entry entry;
  if (!entry || !is_program_memory(range)) return;
  Thread& thread = entry.thread();
  if (entry.task().ignoring_accesses == 0) {
    const Record access = foreign_free_record(thread, origin);
    for_each_piece_in_use(range, [&](const Piece& piece) { free_piece(thread, piece, access); });
  }
  forget_range(thread, range);
  if (range.size >= smallest_discard) discard_shadow(range);
}

void write_as_allocation(AddressRange range, Origin origin) {
  const Entry entry;
  if (!entry || !is_program_memory(range)) return;
  renew_range(entry.thread(), range, birth_record(entry.thread(), origin));
}

void forget(AddressRange range) {
  if (const Entry entry; entry && is_program_memory(range)) forget_range(entry.thread(), range);
}

}  // namespace heddle::racert
