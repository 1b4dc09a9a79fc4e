// A thread's direct-mapped caches. They start as zeroed memory, and a sweep may clear them.
#pragma once

#include <algorithm>
#include <array>
#include <cstdint>

#include "base/address.h"
#include "racert/abi.h"

namespace heddle::racert {

// Names, for each byte of a record, the stack and locks of the access: see shadow/sites.h.
enum class SiteId : std::uint32_t { unknown = 0 };

constexpr std::uint32_t raw(SiteId site) { return static_cast<std::uint32_t>(site); }

// Clearing only what is set leaves untouched pages unmapped.
template <class Entries>
void clear_used_entries(Entries& entries) {
  for (auto& entry : entries) {
    if (entry != 0) entry = 0;
  }
}

// Sites by key. A key holds a code address, so the sites of one function share cache lines.
class RecentSites {
 public:
  [[nodiscard, gnu::always_inline]] SiteId find(std::uint64_t key) const {
    const std::uint64_t entry = entries_[index_of(key)];
    if (((entry ^ tag_of(key)) << abi::site_bits) != 0) [[unlikely]] {
      return SiteId::unknown;
    }
    return static_cast<SiteId>(entry >> abi::site_shift);
  }

  void put(std::uint64_t key, SiteId site) {
    entries_[index_of(key)] = (tag_of(key) << abi::site_bits >> abi::site_bits) |
                              (std::uint64_t{raw(site)} << abi::site_shift);
  }

  void clear() { clear_used_entries(entries_); }

 private:
  static constexpr unsigned index_bits = 13;

  static std::size_t index_of(std::uint64_t key) { return key % (1 << index_bits); }
  static std::uint64_t tag_of(std::uint64_t key) { return key >> index_bits; }

  std::array<std::uint64_t, 1 << index_bits> entries_;
};

// For a tile and a key, the bits of the Columns that hold the running task's marks. It may be read
// outside the engine: the arena never unmaps columns, and a stale one holds no current stamp.
class RecentMarks {
 public:
  static constexpr unsigned tile_bits = 9;

  // Zero if there is no entry.
  [[nodiscard, gnu::always_inline]] std::uint64_t find(Address address, std::uint64_t key) const {
    const std::size_t index = index_of(address);
    return entries_[index] == tag_of(address, key) ? entries_[index + 1] : 0;
  }

  void put(Address address, std::uint64_t key, std::uint64_t columns) {
    const std::size_t index = index_of(address);
    entries_[index] = tag_of(address, key);
    entries_[index + 1] = columns;
  }

  void clear() { clear_used_entries(entries_); }

 private:
  static constexpr std::size_t size = 1024;

  static std::size_t index_of(Address address) { return 2 * ((raw(address) >> tile_bits) % size); }
  static std::uint64_t tag_of(Address address, std::uint64_t key) {
    return (raw(address) >> tile_bits) ^ (key << (64 - abi::written_shift));
  }

  std::array<std::uint64_t, 2 * size> entries_;
};

}  // namespace heddle::racert
