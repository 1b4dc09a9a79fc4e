// Whether the running task has already made an access under its present stamp. These need neither a
// lock nor an Entry: a task that has since dropped such a record has reported the race with it.
#pragma once

#include "racert/shadow/tile.h"

namespace heddle::racert {

static_assert(tile_size == 1 << RecentMarks::tile_bits);

template <bool Write>
[[gnu::always_inline]] inline bool word_covers(const Record& word, ByteMask bytes) {
  const std::uint64_t need = Record::plain({}, {}, bytes, Write).bits() | abi::stamp_field;
  return ((word.load().bits() ^ __heddle_thread.key) & need) == 0;
}

// Before the engine has met the thread, this is the program's own memory, which matches no key.
[[gnu::always_inline]] inline const Record* inline_shadow_of(Address address) {
  return reinterpret_cast<const Record*>(raw(round_down(address, abi::granule_size)) ^
                                         __heddle_thread.shadow_flip);
}

// `range` is not empty and lies in one tile. Its first granule has the record `first`, and the
// others follow at steps of `stride`.
template <bool Write>
[[gnu::always_inline]] inline bool records_cover(const Record* first, std::size_t stride,
                                                 AddressRange range) {
  const std::size_t offset = raw(range.begin) % abi::granule_size;
  ByteMask bytes = (all_bytes << offset) & all_bytes;
  std::size_t left = offset + range.size;
  for (; left > abi::granule_size; left -= abi::granule_size, first += stride, bytes = all_bytes) {
    if (!word_covers<Write>(*first, bytes)) return false;
  }
  return word_covers<Write>(*first, bytes & (all_bytes >> (abi::granule_size - left)));
}

// The task's marks for the tile of `address`, if it has used them under its present stamp.
[[gnu::always_inline]] inline Columns recent_marks_of(const Thread& thread, Address address) {
  return Columns::from_bits(thread.recent_marks.find(address, __heddle_thread.key));
}

// `range` is not empty and lies in one tile. Whole-tile records are not considered.
template <bool Write>
[[gnu::always_inline]] inline bool is_covered(AddressRange range) {
  if constexpr (!Write) {
    const Columns marks = recent_marks_of(*this_thread, range.begin);
    if (!marks.empty() &&
        records_cover<false>(marks[granule_of(range.begin)].data(), marks.depth(), range)) {
      return true;
    }
  }
  return records_cover<Write>(inline_shadow_of(range.begin), 1, range);
}

[[gnu::always_inline]] inline bool is_in_one_tile(AddressRange range) {
  return range.size - 1 < tile_size - (raw(range.begin) % tile_size);
}

}  // namespace heddle::racert
