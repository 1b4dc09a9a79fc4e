// Whether the running task has already made an access under its present stamp. These need neither a
// lock nor an Entry: a task that has since dropped such a record has reported the race with it.
//
// A record with the task's present stamp was stored by the task itself, after a full check, and a
// later access by another task is checked against it. So there is nothing to add, however soon the
// record is replaced. A sweep gives stamps new meanings, and makes every key match nothing while it
// does. That leaves one gap: a thread that loads the record and the key on opposite sides of that
// change skips this one access if the two stamps happen to be equal.
#pragma once

#include "racert/shadow/marks.h"
#include "racert/vectors/vectors.h"

namespace heddle::racert {

static_assert(tile_size == 1 << RecentMarks::tile_bits);

// The needs of the bytes of a granule from each offset, and through each.
struct EdgeNeeds {
  std::array<std::uint64_t, abi::granule_size> from;
  std::array<std::uint64_t, abi::granule_size> through;
};

[[gnu::used]] inline constexpr std::array<EdgeNeeds, 2> edge_needs asm("heddle_edge_needs") = [] {
  std::array<EdgeNeeds, 2> needs{};
  for (const bool write : {false, true}) {
    for (std::size_t offset = 0; offset < abi::granule_size; offset++) {
      needs[write ? 1 : 0].from[offset] = abi::need(write, abi::granule_size - offset, offset);
      needs[write ? 1 : 0].through[offset] = abi::need(write, offset + 1, 0);
    }
  }
  return needs;
}();

// `Cell` is a Word or a Record.
template <bool Write, class Cell>
[[gnu::always_inline]] inline bool word_covers(const Cell& word, ByteMask bytes) {
  const std::uint64_t need = Record::plain({}, {}, bytes, Write).bits() | abi::stamp_field;
  return ((word.load().bits() ^ __heddle_thread.key) & need) == 0;
}

// Before the engine has met the thread, this is the program's own memory, which matches no key.
[[gnu::always_inline]] inline Word* inline_shadow_of(Address address) {
  return reinterpret_cast<Word*>(raw(round_down(address, abi::granule_size)) ^
                                 __heddle_thread.shadow_flip);
}

[[gnu::always_inline]] inline bool is_in_one_tile(AddressRange range) {
  return range.size - 1 < tile_size - (raw(range.begin) % tile_size);
}

// The bits in which any of the words or records differs from `bits`.
template <class Cell>
[[gnu::always_inline]] inline std::uint64_t differences(std::span<Cell> cells, std::uint64_t bits) {
  if (cells.size() > few_words) {
    return vector_level.differences(
        {reinterpret_cast<const std::uint64_t*>(cells.data()), cells.size()}, bits);
  }
  std::uint64_t all = 0;
#pragma clang loop unroll(disable)
  for (const Cell& cell : cells) all |= cell.load().bits() ^ bits;
  return all;
}

template <bool Write, class Cell>
[[gnu::always_inline]] inline bool cover_whole_granules(std::span<Cell> cells) {
  return (differences(cells, __heddle_thread.key) & abi::need(Write, abi::granule_size, 0)) == 0;
}

// `range` is not empty and lies in one tile, and its granules have the records from `first` on.
template <bool Write, class Cell>
[[gnu::always_inline]] inline bool records_cover(const Cell* first, AddressRange range) {
  const auto& needs = edge_needs[Write ? 1 : 0];
  const std::size_t offset = raw(range.begin) % abi::granule_size;
  const std::size_t end = offset + range.size - 1;
  const Cell* const last = first + (end / abi::granule_size);
  // Ranges of one and of two granules take the same branches, since they are often mixed.
  std::uint64_t first_need = needs.from[offset];
  std::uint64_t last_need = needs.through[end % abi::granule_size];
  if (__builtin_unpredictable(first == last)) first_need = last_need = first_need & last_need;
  const std::uint64_t first_word = first->load().bits();
  const std::uint64_t last_word = last->load().bits();
  const std::uint64_t key = __heddle_thread.key;
  if ((((first_word ^ key) & first_need) | ((last_word ^ key) & last_need)) != 0) return false;
  while (++first < last) {
    if (!word_covers<Write>(*first, all_bytes)) return false;
  }
  return true;
}

inline constexpr std::size_t longest_tested_range = 96;

// It may be false even so: whole-tile records are not considered, nor long ranges.
template <bool Write>
[[gnu::always_inline]] inline bool is_covered(AddressRange range) {
  if (range.size > longest_tested_range || !is_in_one_tile(range)) [[unlikely]] {
    return false;
  }
  if constexpr (!Write) {
    if (const Marks* const marks = this_thread->recent_marks.find(range.begin)) {
      const Record& mark = marks->latest[granule_of(range.begin)];
      if (word_covers<false>(mark, 0)) return records_cover<false>(&mark, range);
    }
  }
  return records_cover<Write>(inline_shadow_of(range.begin), range);
}

}  // namespace heddle::racert
