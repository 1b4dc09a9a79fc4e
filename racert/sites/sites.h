// Sites: what a report needs to know of an access, stored once and named by a number that fits in a
// record. An access therefore keeps its stack for as long as it is remembered at all.
//
// A simple site is a kind of access, a stack and a list of held locks. A mixed site says which of
// two other sites goes with which bytes. Where those would be too many, an approximate site stands
// for them, which is a copy of one of the simple ones. Sites are found by a 64-bit hash alone,
// without a lock: a false match could only put a wrong stack into a report. Everything here needs
// an Entry.
#pragma once

#include <bit>

#include "base/hash.h"
#include "racert/layout/byte_mask.h"
#include "racert/report/race.h"
#include "racert/sites/call_stack.h"
#include "racert/sites/images.h"

namespace heddle::racert {

// Never zero, since a key of zero would match an unused entry of RecentSites.
constexpr std::uint64_t key_of(AccessKind kind) {
  return (static_cast<std::uint64_t>(kind) + 1) * 0x1234'5671;
}

[[gnu::always_inline]] inline std::uint64_t site_key(Origin origin, AccessKind kind,
                                                     std::uint64_t extra_hash) {
  return hash_of(origin) + extra_hash + key_of(kind);
}

[[gnu::always_inline]] inline bool is_call_from_library(Origin origin) {
  return origin.caller != Pc{} && !is_in_program(origin.caller) && !is_instrumented(origin.caller);
}

// What hash_of() lacks when a library that is not instrumented calls an interceptor.
[[gnu::always_inline]] inline std::uint64_t library_call_hash(const Task& task, Origin origin) {
  if (!is_call_from_library(origin)) return 0;
  return base::scatter(raw(call_made_by(task, __heddle_thread.top)));
}

SiteId intern_site(Thread& thread, Origin origin, AccessKind kind, std::uint64_t extra_hash,
                   bool with_locks);

// Every new record gets its site from this.
[[gnu::always_inline]] inline SiteId find_site(Thread& thread, Origin origin, AccessKind kind,
                                               std::uint64_t library_hash = 0) {
  check_running_task(thread);
  Task& task = *thread.task;
  task.last_recorded = task.stamp;
  const std::uint64_t extra_hash = task.held_locks_hash + library_hash;
  const SiteId site = thread.recent_sites.find(site_key(origin, kind, extra_hash));
  if (site != SiteId::unknown) [[likely]] {
    return site;
  }
  return intern_site(thread, origin, kind, extra_hash, true);
}

// For an event from an interceptor, rather than from a hook.
[[gnu::always_inline]] inline SiteId find_site_of_call(Thread& thread, Origin origin,
                                                       AccessKind kind) {
  return find_site(thread, origin, kind, library_call_hash(*thread.task, origin));
}

constexpr std::uint64_t mixed_site_key(SiteId earlier, SiteId later, ByteMask later_bytes) {
  const std::uint64_t sites = (std::uint64_t{raw(earlier)} << abi::site_bits) | raw(later);
  return std::rotr(((sites << abi::granule_size) | later_bytes) * 0x9e37'79b9'7f4a'7c15, 40);
}

[[clang::preserve_most]] SiteId intern_mixed_site(Thread& thread, SiteId earlier, SiteId later,
                                                  ByteMask later_bytes);

// For the checked build: whether a record may name `site`.
bool is_in_use(SiteId site);

// The simple site of one byte.
SiteId site_of_byte(SiteId site, unsigned byte);

// These take a simple site.
base::StackId stack_of(SiteId site);
AccessKind kind_of(SiteId site);
void describe_site(SiteId site, AccessDescription& description);

base::StackId current_stack(Thread& thread, Origin origin);

// See restore_callers().
base::StackId with_all_callers(const Task& task, base::StackId stack);

// With the world stopped: keep the sites that records name, then drop the rest if room is short.
void keep_site(SiteId site);
std::size_t collect_sites();

}  // namespace heddle::racert
