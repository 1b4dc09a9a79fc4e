// A few records for each granule of a tile, with each granule's together. Gaps are allowed.
//
// A column is trimmed only when it must find room, so it may still hold what later records have
// made needless.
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
  // The address lies above the depth, which has room for any that the rules of Record::without
  // allow: a column has at most eight plain reads, eight plain writes, and two atomic records for
  // each of the 36 runs of bytes.
  static constexpr unsigned address_shift = 8;

  [[nodiscard]] bool empty() const { return bits_ == 0; }
  [[nodiscard]] std::size_t depth() const { return bits_ & depth_field; }
  [[nodiscard]] std::span<Record> all() const { return {records(), depth() * granules_per_tile}; }
  [[nodiscard]] std::span<Record> operator[](unsigned granule) const {
    return {records() + (granule * depth()), depth()};
  }

  [[nodiscard]] std::span<Record> run(unsigned first, unsigned count) const {
    return {records() + (first * depth()), count * depth()};
  }

  // For a thread that may see the first columns appear.
  [[nodiscard]] Columns load() const {
    Columns copy;
    copy.bits_ = __atomic_load_n(&bits_, __ATOMIC_ACQUIRE);
    return copy;
  }

  // Doubles the depth, or makes it one.
  void deepen(base::ArenaCache& arena);
  void release(base::ArenaCache& arena);

 private:
  static constexpr std::uint64_t depth_field = (1 << address_shift) - 1;

  [[nodiscard]] Record* records() const {
    return reinterpret_cast<Record*>(bits_ >> address_shift);
  }

  std::uint64_t bits_ = 0;
};

// Drops what the plain record `later` makes needless of the plain records, and returns a gap or
// null.
[[gnu::always_inline]] inline Record* trim(std::span<Record> column, Record later) {
  Record* gap = nullptr;
#pragma clang loop unroll(disable)
  for (Record& place : column) {
    const Record old = place.load();
    // Only a record that is neither plain nor empty takes the branch.
    if (static_cast<int>(old.is_plain()) + static_cast<int>(old.empty()) == 0) continue;
    const Record rest = old.plain_without(later);
    place.store(rest);
    gap = __builtin_unpredictable(rest.empty()) ? &place : gap;
  }
  return gap;
}

// Makes room for `access` above a column whose latest record was `top`: drops from the column what
// those two make needless, and adds what is left of `top`. False if there is no gap for that.
[[gnu::always_inline]] inline bool try_sink(std::span<Record> column, Record top, Record access) {
  Record* gap = nullptr;
  if (top.is_plain()) [[likely]] {
    gap = trim(column, access.is_plain() ? top.widened_by(access, SiteId::unknown) : top);
  }
  // A plain record trims the atomic ones only to make room.
  for (auto place = column.begin(); place != column.end() && (gap == nullptr || !top.is_plain());
       ++place) {
    place->store(place->load().without(top));
    if (place->empty()) gap = &*place;
  }
  if (gap != nullptr) gap->store(top.without(access));
  return gap != nullptr;
}

}  // namespace heddle::racert
