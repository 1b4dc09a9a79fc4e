// Ranges, cut at the edges of tiles.
#pragma once

#include <algorithm>
#include <span>

#include "racert/shadow/tile.h"

namespace heddle::racert {

// The part of a range that lies in one tile.
class Piece {
 public:
  Piece(Address begin, Address end) : begin_(begin), end_(end) {}

  [[nodiscard]] AddressRange range() const { return {.begin = begin_, .size = end_ - begin_}; }
  [[nodiscard]] Tile& tile() const { return tile_of(begin_); }
  [[nodiscard]] unsigned first() const { return granule_of(begin_); }
  [[nodiscard]] unsigned last() const { return granule_of(end_ - 1); }
  [[nodiscard]] GranuleMask granules() const { return granule_run(first(), last() + 1 - first()); }
  [[nodiscard]] TileLinks& links() const { return links_of(begin_); }
  [[nodiscard]] std::span<Word> words() const {
    return {shadow_of(begin_),
            (round_up(end_, abi::granule_size) - round_down(begin_, abi::granule_size)) /
                abi::granule_size};
  }
  [[nodiscard]] bool is_whole_tile() const { return end_ - begin_ == tile_size; }

  [[nodiscard]] ByteMask bytes_of(unsigned granule) const {
    ByteMask bytes = all_bytes;
    if (granule == first()) bytes &= all_bytes << (raw(begin_) % abi::granule_size);
    if (granule == last()) bytes &= all_bytes >> ((0 - raw(end_)) % abi::granule_size);
    return bytes;
  }

  // The part that has every byte of its granules. It may be empty, which a Piece otherwise is not.
  [[nodiscard]] Piece inner() const {
    const Address begin = round_up(begin_, abi::granule_size);
    return {begin, std::max(begin, round_down(end_, abi::granule_size))};
  }

 private:
  Address begin_;
  Address end_;
};

// Only a hint, since it takes no lock.
inline GranuleMask open_lines_of(const Piece& piece) {
  return __atomic_load_n(&piece.tile().open, __ATOMIC_RELAXED) & piece.granules();
}

// Stops at the first piece that fails `test`.
template <class Test>
[[gnu::always_inline]] inline bool all_pieces(Address begin, Address end, Test test) {
  while (begin < end) {
    const Address piece_end = std::min(end, round_down(begin, tile_size) + tile_size);
    [[clang::always_inline]] if (!test(Piece(begin, piece_end)))
      return false;
    begin = piece_end;
  }
  return true;
}

template <class Function>
[[gnu::always_inline]] inline void for_each_piece(Address begin, Address end, Function function) {
  all_pieces(begin, end, [&](const Piece& piece) {
    [[clang::always_inline]] function(piece);
    return true;
  });
}

}  // namespace heddle::racert
