// A thread's direct-mapped caches. They start as zeroed memory, and a sweep may clear them.
#pragma once

#include <algorithm>
#include <array>
#include <cstdint>

#include "base/address.h"
#include "racert/abi.h"

namespace heddle::racert {

// Names, for each byte of a record, the stack and locks of the access: see sites/sites.h.
enum class SiteId : std::uint32_t { unknown = 0 };

constexpr std::uint32_t raw(SiteId site) { return static_cast<std::uint32_t>(site); }

// Clearing only what is set leaves untouched pages unmapped.
template <class Entries>
void clear_used_entries(Entries& entries, std::size_t step = 1) {
  for (std::size_t index = 0; index < entries.size(); index += step) {
    if (entries[index] != 0) entries[index] = 0;
  }
}

// Sites by key. A key holds a code address, so the sites of one function share cache lines.
class RecentSites {
 public:
  static constexpr std::size_t size = 1 << 13;
  static constexpr std::size_t shortest_call = 4;

  [[nodiscard, gnu::always_inline]] SiteId find(std::uint64_t key) const {
    const std::uint64_t entry = entries_[index_of(key)];
    if (((entry ^ key) << abi::site_bits) != 0) [[unlikely]] {
      return SiteId::unknown;
    }
    const auto site = static_cast<SiteId>(entry >> abi::site_shift);
    __builtin_assume(site != SiteId::unknown);
    return site;
  }

  void put(std::uint64_t key, SiteId site) {
    entries_[index_of(key)] =
        (key << abi::site_bits >> abi::site_bits) | (std::uint64_t{raw(site)} << abi::site_shift);
  }

  void clear() { clear_used_entries(entries_); }

 private:
  static std::size_t index_of(std::uint64_t key) { return (key / shortest_call) % size; }

  std::array<std::uint64_t, size> entries_;
};

struct Marks;

// For a tile, the marks that some task of this thread last used. They may be read outside the
// engine: the arena never unmaps them, and those of another task hold no current stamp.
class RecentMarks {
 public:
  static constexpr unsigned tile_bits = 9;
  static constexpr std::size_t size = 1024;

  // Null if there is no entry.
  [[nodiscard, gnu::always_inline]] Marks* find(Address address) const {
    const std::size_t index = index_of(address);
    if (entries_[index] != tag_of(address)) return nullptr;
    auto* const marks = reinterpret_cast<Marks*>(entries_[index + 1]);
    __builtin_assume(marks != nullptr);
    return marks;
  }

  void put(Address address, Marks& marks) {
    const std::size_t index = index_of(address);
    entries_[index] = tag_of(address);
    entries_[index + 1] = raw(address_of(&marks));
  }

  // Only the tags go: the thread may have matched one, and be about to follow its pointer.
  void clear() { clear_used_entries(entries_, 2); }

 private:
  static std::size_t index_of(Address address) { return 2 * ((raw(address) >> tile_bits) % size); }
  // Never zero.
  static std::uint64_t tag_of(Address address) { return raw(address) | ((1 << tile_bits) - 1); }

  std::array<std::uint64_t, 2 * size> entries_;
};

}  // namespace heddle::racert
