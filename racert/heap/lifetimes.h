// The beginning and the end of memory's life. Each function treats every granule that its range
// touches as wholly inside it, and needs an Entry.
#pragma once

#include "racert/shadow/ignored_ranges.h"
#include "racert/shadow/pieces.h"
#include "racert/shadow/runs.h"
#include "racert/sync/sync_object.h"

namespace heddle::racert {

// Without a lock, so an access at the same instant may not count yet.
bool has_history(const Piece& piece);

// `access` is the record of the free.
void free_range(Thread& thread, AddressRange range, Record access);
void forget_range(Thread& thread, AddressRange range);

// The same, and `birth` is all that the range then remembers. It may be empty.
void renew_range(Thread& thread, AddressRange range, Record birth);

// Empty if the running task's accesses are ignored.
inline Record birth_record(Thread& thread, Origin origin) {
  if (thread.task->ignoring_accesses > 0) return {};
  return Record::birth(thread.task->stamp,
                       find_site_of_call(thread, origin, AccessKind::allocation));
}

// Gives back the pages of shadow words that a large free_range() or forget_range() has emptied.
void discard_shadow(AddressRange range);

// The rest of a piece, which the common case has left.
void free_rest(Thread& thread, Tile& tile, GranuleMask granules, Record access);

[[gnu::always_inline]] inline void free_piece(Thread& thread, const Piece& piece, Record access) {
  destroy_sync_objects(thread, piece.links(), piece.granules());
  const GranuleMask left =
      piece.is_whole_tile() ? all_granules : try_overwrite(*thread.task, piece, access);
  if (left != 0) free_rest(thread, piece.tile(), left, access);
}

// The same for a heap block, which is mostly small.
[[gnu::always_inline]] inline void free_block(Thread& thread, AddressRange block, Record access) {
  if (!is_in_one_tile(block)) return free_range(thread, block, access);
  free_piece(thread, Piece(block.begin, block.end()), access);
}

// The block has been freed or is new, so it has no locks or atomics.
[[gnu::always_inline]] inline void renew_block(Thread& thread, AddressRange block, Record birth) {
  if (ignored_places.may_lie_in(block) || !is_in_one_tile(block) ||
      !try_renew_unused(Piece(block.begin, block.end()), Word::at_birth(birth))) {
    renew_range(thread, block, birth);
  }
}

}  // namespace heddle::racert
