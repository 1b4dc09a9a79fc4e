// A few records for each granule of a tile, with each granule's together. Gaps are allowed.
#pragma once

#include <cstddef>
#include <cstdint>
#include <span>

#include "base/arena.h"
#include "racert/shadow/record.h"

namespace heddle::racert {

inline constexpr unsigned granules_per_tile = 64;

class Columns {
 public:
  static Columns from_bits(std::uint64_t bits) {
    Columns columns;
    columns.bits_ = bits;
    return columns;
  }
  [[nodiscard]] std::uint64_t bits() const { return bits_; }

  [[nodiscard]] bool empty() const { return bits_ == 0; }
  [[nodiscard]] std::size_t depth() const { return bits_ & depth_field; }
  [[nodiscard]] std::span<Record> all() const { return {records(), depth() * granules_per_tile}; }
  [[nodiscard]] std::span<Record> operator[](unsigned granule) const {
    return {records() + (granule * depth()), depth()};
  }

  [[nodiscard]] std::span<Record> run(unsigned first, unsigned count) const {
    return {records() + (first * depth()), count * depth()};
  }

  // Doubles the depth, or makes it one.
  void deepen(base::ArenaCache& arena);
  void release(base::ArenaCache& arena);

 private:
  // Holds any depth that the rules of Record::without allow: a column has at most eight plain
  // reads, eight plain writes, and two atomic records for each of the 36 runs of bytes.
  static constexpr unsigned address_shift = 8;
  static constexpr std::uint64_t depth_field = (1 << address_shift) - 1;

  [[nodiscard]] Record* records() const {
    return reinterpret_cast<Record*>(bits_ >> address_shift);
  }

  std::uint64_t bits_ = 0;
};

struct Sunk {
  Record homeless;  // The displaced record, if there was no gap for it.
  bool occupied;    // Whether any record is left in the column.
};

// Drops from `column` what `access` makes needless, and puts `displaced` into a gap.
[[gnu::always_inline]] inline Sunk sink(std::span<Record> column, Record access, Record displaced) {
  std::uint64_t occupied = 0;
  for (Record& place : column) {
    const Record old = place.load();
    Record rest = old.empty() ? old : old.without(access);
    if (rest.empty()) std::swap(rest, displaced);
    if (rest != old) place.store(rest);
    occupied |= rest.bits();
  }
  return {.homeless = displaced, .occupied = occupied != 0};
}

}  // namespace heddle::racert
