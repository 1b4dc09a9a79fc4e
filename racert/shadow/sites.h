// Sites: what a report needs to know of an access, stored once and named by a number that fits in a
// record. An access therefore keeps its stack for as long as it is remembered at all.
//
// A simple site is a kind of access, a stack and a list of held locks. A mixed site says which of
// two other sites goes with which bytes. Sites are found by a 64-bit hash alone, without a lock: a
// false match could only put a wrong stack into a report. Everything here needs an Entry.
#pragma once

#include <array>
#include <atomic>

#include "racert/report/race.h"
#include "racert/shadow/call_stack.h"
#include "racert/shadow/record.h"

namespace heddle::racert {

// Open addressing. An entry is the top of a hash above a SiteId. The table grows in place, so a
// reader may miss an entry that is there; it then looks again under the lock.
struct SiteIndex {
  static constexpr std::size_t capacity = 2 << abi::site_bits;

  alignas(base::cache_line_size) std::atomic<std::uint64_t> mask;
  alignas(base::cache_line_size) std::array<std::uint64_t, capacity> entries;

  std::atomic_ref<std::uint64_t> operator[](std::size_t index) {
    return std::atomic_ref(entries[index]);
  }
};

extern constinit SiteIndex site_index;

[[gnu::always_inline]] inline SiteId look_up_site(std::uint64_t hash) {
  constexpr std::uint64_t id_field = (1 << abi::site_bits) - 1;
  const std::uint64_t mask = site_index.mask;
  for (std::uint64_t index = hash & mask;; index = (index + 1) & mask) {
    const std::uint64_t entry = site_index[index];
    if ((entry ^ hash) <= id_field || entry == 0) [[likely]] {
      return static_cast<SiteId>(entry & id_field);
    }
  }
}

[[gnu::always_inline]] inline std::uint64_t site_hash(std::uint64_t place_hash, AccessKind kind,
                                                      std::uint64_t locks_hash) {
  return base::scatter(place_hash + locks_hash + (static_cast<std::uint64_t>(kind) << 56));
}

SiteId add_site(Thread& thread, Place place, AccessKind kind, bool with_locks);

// Every new record gets its site here.
[[gnu::always_inline]] inline SiteId find_site(Thread& thread, Place place, AccessKind kind) {
  thread.task->last_recorded = thread.task->stamp;
  const SiteId site = look_up_site(site_hash(hash_of(place), kind, thread.task->held_locks_hash));
  if (site != SiteId::unknown) [[likely]] {
    return site;
  }
  return add_site(thread, place, kind, true);
}

[[gnu::always_inline]] inline std::uint64_t mixed_site_hash(SiteId earlier, SiteId later,
                                                            ByteMask later_bytes) {
  return base::scatter(raw(earlier) | (std::uint64_t{raw(later)} << 20) |
                       (std::uint64_t{later_bytes} << 40) | (std::uint64_t{0xa5} << 56));
}

SiteId add_mixed_site(Thread& thread, SiteId earlier, SiteId later, ByteMask later_bytes);

// Joins two plain records of one stamp.
[[gnu::always_inline]] inline Record widen(Thread& thread, Record own, Record access) {
  if (own.site() == access.site()) return own.widened_by(access, own.site());
  if (own.without(access).empty()) return access;
  const ByteMask taken = (access.written() & ~own.written()) | (access.touched() & ~own.touched());
  if (taken == 0) return own;
  SiteId site = look_up_site(mixed_site_hash(own.site(), access.site(), taken));
  if (site == SiteId::unknown) [[unlikely]] {
    site = add_mixed_site(thread, own.site(), access.site(), taken);
  }
  return own.widened_by(access, site);
}

// The simple site of one byte.
SiteId site_of_byte(SiteId site, unsigned byte);

// These take a simple site.
base::StackId stack_of(SiteId site);
void describe_site(SiteId site, AccessDescription& description);

base::StackId current_stack(Thread& thread, Origin origin);

// With the world stopped: keep the sites that records name, then drop the rest if room is short.
void keep_site(SiteId site);
std::size_t collect_sites();

}  // namespace heddle::racert
