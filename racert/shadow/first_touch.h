// Checking and adding an access to one granule, once the inline check has failed. Needs an Entry.
#pragma once

#include "racert/shadow/contention.h"
#include "racert/shadow/marks.h"

namespace heddle::racert {

[[clang::preserve_most]] void add_to_history(Thread& thread, Address address, Record access);

// Only against the granule's writes, for an access that is added later.
void check_without_adding(Thread& thread, Address address, Record read);

template <Kind Known>
[[clang::preserve_most, gnu::noinline]] bool try_add_to_marks(Thread& thread, Address address,
                                                              Record access) {
  Marks* const own = find_own_marks(thread, address);
  if (own == nullptr) return false;
  const unsigned granule = granule_of(address);
  return own->latest[granule].load().covers(access.as<Known>()) ||
         try_mark(thread, *own, granule, access.as<Known>());
}

template <Kind Known>
[[gnu::always_inline]] inline bool try_add_under_lock(Thread& thread, Tile& tile, unsigned granule,
                                                      Record& word, Record access) {
  const bool biased = try_lock_biased(thread, tile);
  if (!biased) {
    base::prefetch_for_write(&word);
    if (!try_lock_shared_tile(thread, tile)) return false;
  }
  const Record top = word.load();
  const bool contend = !biased && looks_contended(*thread.task, tile, granule, top, access);
  const bool added =
      !top.is_contended() && try_add<Known>(thread, tile, granule, word, top, access);
  if (added && contend) begin_contention(tile, granule, word);
  unlock(thread, tile, biased ? TileOwner::somebody : TileOwner::nobody);
  return added;
}

template <Kind Known>
[[gnu::always_inline]] inline void add_access(Thread& thread, Address address, Record access) {
  access = access.as<Known>();
  Tile& tile = tile_of(address);
  Record& word = *shadow_of(address);
  const unsigned granule = granule_of(address);
  bool added = false;
  if (const Record top = word.load(); top.is_contended()) {
    added = try_add_contended(thread, tile, granule, word, top, access);
  } else if (!has_granule(tile.marked, granule)) {
    added = try_add_under_lock<Known>(thread, tile, granule, word, access);
  } else if constexpr (Known != Kind::write) {
    added = try_add_to_marks<Known>(thread, address, access);
  }
  if (!added) [[unlikely]] {
    add_to_history(thread, address, access);
  }
}

}  // namespace heddle::racert
