// The ranges of ignore_races_in().
//
// The list of ranges, and the counts that summarize it, change together under a lock. The counts
// are read without it, when memory starts a new life. A range in that memory was added during its
// last life, and so before whatever handed the memory on.
#pragma once

#include <array>
#include <atomic>
#include <cstddef>
#include <cstdint>

#include "base/address.h"

namespace heddle::racert {

// Roughly where the ranges of ignore_races_in() begin. It spares most allocations a lock.
class IgnoredPlaces {
 public:
  void add(Address address) {
    total_++;
    counts_[index_of(chunk_of(address))]++;
  }
  void remove(Address address) {
    total_--;
    counts_[index_of(chunk_of(address))]--;
  }

  [[nodiscard, gnu::always_inline]] bool may_lie_in(AddressRange range) const {
    if (total_ == 0) return false;
    if (range.size >= chunk_size * counts_.size()) return true;
    for (std::size_t chunk = chunk_of(range.begin); chunk <= chunk_of(range.end()); chunk++) {
      if (counts_[index_of(chunk)] != 0) return true;
    }
    return false;
  }

 private:
  static constexpr std::size_t chunk_size = 64 << 10;
  static constexpr std::size_t size = 1 << 12;

  static std::size_t chunk_of(Address address) { return raw(address) / chunk_size; }
  static std::size_t index_of(std::size_t chunk) { return chunk % size; }

  std::atomic<std::size_t> total_ = 0;
  std::array<std::atomic<std::uint32_t>, size> counts_{};
};

extern constinit IgnoredPlaces ignored_places;

// Needs an Entry.
bool are_races_ignored_at(Address address);

// Ends the effect of ignore_races_in() inside `range`. Needs an Entry.
void stop_ignoring_races_in(AddressRange range);

}  // namespace heddle::racert
