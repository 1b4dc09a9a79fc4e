// A site's number is free or in use. Any thread may put one to use, under `lock`, and only a sweep
// frees one, after it has found no record that names it and as it empties every thread's cache. A
// site is complete before the index names it, and does not change while it is in use. A thread
// therefore needs no lock to look one up, nor to read one whose number it has found during its
// present Entry. A lookup that misses is repeated under the lock, so no site is made twice.
#include "racert/sites/sites.h"

#include <algorithm>
#include <span>

#include "base/hash.h"
#include "base/pages.h"
#include "racert/state/pacing.h"
#include "racert/state/thread_pool.h"

namespace heddle::racert {
namespace {

using base::StackId;

constexpr std::size_t first_index_size = 1 << 11;
constexpr std::size_t largest_index_size = 2 << abi::site_bits;

struct Site {
  std::uint64_t hash = 0;  // Zero if the number is free.
  union {
    struct {
      StackId stack;
      StackId locks;
    } simple;
    struct {
      SiteId earlier;
      SiteId later;
    } mixed;
  };
  std::uint8_t later_bytes = 0;  // Zero in a simple site.
  AccessKind kind{};
  bool is_approximate = false;  // Of a simple site.
  bool kept = false;
};

constinit base::Lock<base::LockRank::sites> lock;
constinit Site* sites = nullptr;
constinit std::size_t numbers_given = 0;
constinit std::atomic<std::size_t> site_count = 0;
constinit base::Vector<SiteId> free_numbers;

// Open addressing. An entry is the top of a hash above a SiteId. The index grows in place, so a
// reader without the lock may miss an entry that is there; it then looks again under the lock.
constinit std::atomic<std::atomic<std::uint64_t>*> index_entries = nullptr;
constinit std::atomic<std::uint64_t> index_mask = 0;

// How many mixed sites have been made: in all, and by a hash of the later access's instruction.
// Only rough counts, which order nothing.
constinit std::atomic<std::size_t> mixed_count = 0;
constinit std::array<std::atomic<std::uint32_t>, 1 << 12> mixed_by_instruction{};

// Lists of held locks, stored like stacks with two entries for each lock.
constinit base::StackTable lock_lists;

std::span<Site> all_sites() {
  return sites == nullptr ? std::span<Site>() : std::span(sites + 1, numbers_given);
}

SiteId look_up(std::uint64_t hash) {
  constexpr std::uint64_t id_field = (1 << abi::site_bits) - 1;
  const std::uint64_t mask = index_mask;
  if (mask == 0) return SiteId::unknown;
  for (std::uint64_t index = hash & mask;; index = (index + 1) & mask) {
    const std::uint64_t entry = index_entries[index];
    if ((entry ^ hash) <= id_field || entry == 0) return static_cast<SiteId>(entry & id_field);
  }
}

void add_to_index(const Site& site) {
  const std::uint64_t mask = index_mask;
  std::uint64_t index = site.hash & mask;
  while (index_entries[index] != 0) index = (index + 1) & mask;
  // Pairs with the load in look_up(), after which the site itself may be read.
  index_entries[index].store((site.hash >> abi::site_bits << abi::site_bits) | (&site - sites),
                             std::memory_order_release);
}

void rebuild_index(std::size_t size) {
  // A reader that sees a cleared entry merely misses, so this needs no order.
  for (std::size_t index = 0; index < size; index++) {
    index_entries[index].store(0, std::memory_order_relaxed);
  }
  index_mask = size - 1;
  for (const Site& site : all_sites()) {
    if (site.hash != 0) add_to_index(site);
  }
}

bool has_room() { return site_count < limits.sites - 1; }

// Stacks are then cut short, so that far fewer of them are distinct.
bool is_short_of_room() {
  return site_count > limits.sites - (limits.sites / 8) ||
         base::stack_table().size() > base::StackTable::capacity / 2;
}

SiteId insert(Thread& thread, const Site& site) {
  HEDDLE_DEBUG_CHECK(base::holds_lock(base::LockRank::sites));
  if (sites == nullptr) {
    sites = static_cast<Site*>(base::map_pages(site_capacity * sizeof(Site)));
    index_entries = static_cast<std::atomic<std::uint64_t>*>(
        base::map_pages(largest_index_size * sizeof(std::uint64_t)));
    rebuild_index(first_index_size);
  }
  const std::size_t size = index_mask + 1;
  if (site_count >= size / 4 && size < largest_index_size) rebuild_index(2 * size);
  const SiteId id =
      free_numbers.empty() ? static_cast<SiteId>(++numbers_given) : free_numbers.pop_back();
  sites[raw(id)] = site;
  add_to_index(sites[raw(id)]);
  note_usage(thread, Resource::sites, ++site_count);
  return id;
}

StackId intern_held_locks(const Task& task) {
  const std::span<const HeldLock> held(task.held_locks.begin(), task.held_locks.size());
  StackId list = StackId::empty;
  for (const HeldLock& entry : held.last(std::min(held.size(), AccessDescription::most_locks))) {
    const LockDescription& lock = entry.description;
    list = lock_lists.extend(list, Pc{raw(lock.address)});
    list = lock_lists.extend(list, Pc{(static_cast<std::uintptr_t>(lock.locked_at) << 1) |
                                      static_cast<std::uintptr_t>(lock.mode)});
  }
  return list;
}

// Finds or makes the site with `key`, and keeps it among the thread's recent ones.
template <class Describe>
SiteId intern(Thread& thread, std::uint64_t key, Describe describe) {
  const std::uint64_t hash = base::mix(key, 0);
  SiteId site = look_up(hash);
  if (site == SiteId::unknown) {
    const base::Hold hold(lock);
    site = look_up(hash);
    if (site == SiteId::unknown && has_room()) {
      Site fresh = describe();
      fresh.hash = hash;
      site = insert(thread, fresh);
    }
  }
  if (site != SiteId::unknown) thread.recent_sites.put(key, site);
  return site;
}

std::atomic<std::uint32_t>& mixed_sites_made_by(const Site& simple) {
  std::array<Pc, 1> instruction{};
  (void)base::stack_table().frames(simple.simple.stack, instruction);
  return mixed_by_instruction[base::scatter(raw(instruction.front())) %
                              mixed_by_instruction.size()];
}

// A sort of bytes, for one, would make a new combination of places for almost every granule.
bool must_approximate(const Site& earlier, const Site& later) {
  return earlier.is_approximate ||
         (earlier.later_bytes != 0 && mixed_count > limits.exact_mixed_sites &&
          mixed_sites_made_by(later) > limits.exact_mixed_sites / 16);
}

// A write is the better guess, since it races with more.
SiteId approximate(Thread& thread, std::uint64_t key, SiteId earlier, SiteId later) {
  Site copy = sites[raw(later)];
  SiteId site = earlier;
  if (!sites[raw(earlier)].is_approximate ||
      (sites[raw(earlier)].kind == AccessKind::read && copy.kind != AccessKind::read)) {
    copy.is_approximate = true;
    site = intern(thread, ~copy.hash, [&] { return copy; });
  }
  if (site != SiteId::unknown) thread.recent_sites.put(key, site);
  return site;
}

}  // namespace

SiteId intern_site(Thread& thread, Origin origin, AccessKind kind, std::uint64_t extra_hash,
                   bool with_locks) {
  const Task& task = *thread.task;
  const auto key = [&] { return site_key(origin, kind, extra_hash); };
  if (cut_stack_short(is_short_of_room())) {
    if (const SiteId site = thread.recent_sites.find(key()); site != SiteId::unknown) return site;
  }
  return intern(thread, key(), [&] {
    return Site{.simple = {.stack = intern_stack(task, origin),
                           .locks = with_locks ? intern_held_locks(task) : StackId::empty},
                .kind = kind};
  });
}

[[clang::preserve_most]] SiteId intern_mixed_site(Thread& thread, SiteId earlier, SiteId later,
                                                  ByteMask later_bytes) {
  const std::uint64_t key = mixed_site_key(earlier, later, later_bytes);
  if (earlier != SiteId::unknown && later != SiteId::unknown &&
      must_approximate(sites[raw(earlier)], sites[raw(later)])) {
    return approximate(thread, key, earlier, later);
  }
  return intern(thread, key, [&] {
    mixed_count++;
    if (later != SiteId::unknown) mixed_sites_made_by(sites[raw(later)])++;
    return Site{.mixed = {.earlier = earlier, .later = later},
                .later_bytes = static_cast<std::uint8_t>(later_bytes)};
  });
}

bool is_in_use(SiteId site) {
  return site == SiteId::unknown ||
         (sites != nullptr && raw(site) < site_capacity && sites[raw(site)].hash != 0);
}

SiteId site_of_byte(SiteId site, unsigned byte) {
  while (site != SiteId::unknown && sites[raw(site)].later_bytes != 0) {
    const Site& entry = sites[raw(site)];
    site = ((entry.later_bytes >> byte) & 1) != 0 ? entry.mixed.later : entry.mixed.earlier;
  }
  return site;
}

StackId stack_of(SiteId site) {
  HEDDLE_DEBUG_CHECK(is_in_use(site));
  return site == SiteId::unknown ? StackId::empty : sites[raw(site)].simple.stack;
}

AccessKind kind_of(SiteId site) {
  return site == SiteId::unknown ? AccessKind::read : sites[raw(site)].kind;
}

void describe_site(SiteId site, AccessDescription& description) {
  if (site == SiteId::unknown) return;
  const Site& entry = sites[raw(site)];
  description.is_approximate = entry.is_approximate;
  if (!entry.is_approximate) description.kind = entry.kind;
  description.stack = entry.simple.stack;
  std::array<Pc, 2 * AccessDescription::most_locks> buffer{};
  const std::span<const Pc> list = lock_lists.frames(entry.simple.locks, buffer);
  description.lock_count = list.size() / 2;
  for (std::size_t index = 0; index < description.lock_count; index++) {
    description.locks[index] = {.address = Address{raw(list[(2 * index) + 1])},
                                .locked_at = static_cast<StackId>(raw(list[2 * index]) >> 1),
                                .mode = static_cast<LockMode>(raw(list[2 * index]) & 1)};
  }
}

StackId current_stack(Thread& thread, Origin origin) {
  const std::uint64_t extra_hash = library_call_hash(*thread.task, origin);
  SiteId site = thread.recent_sites.find(site_key(origin, AccessKind::read, extra_hash));
  if (site == SiteId::unknown)
    site = intern_site(thread, origin, AccessKind::read, extra_hash, false);
  return stack_of(site);
}

StackId with_all_callers(const Task& task, StackId stack) {
  const base::Hold hold(lock);
  return restore_callers(task, stack);
}

void keep_site(SiteId site) {
  while (site != SiteId::unknown && !std::exchange(sites[raw(site)].kept, true)) {
    const Site& entry = sites[raw(site)];
    if (entry.later_bytes == 0) return;
    keep_site(entry.mixed.later);
    site = entry.mixed.earlier;
  }
}

std::size_t collect_sites() {
  HEDDLE_DEBUG_CHECK(has_stopped_world());
  const bool drop = site_count >= limits.sites / 4;
  for (Site& site : all_sites()) {
    if (!std::exchange(site.kept, false) && drop && site.hash != 0) {
      site.hash = 0;
      site_count--;
      free_numbers.push_back(static_cast<SiteId>(&site - sites));
    }
  }
  if (!drop) return site_count;
  mixed_count = std::ranges::count_if(
      all_sites(), [](const Site& site) { return site.hash != 0 && site.later_bytes != 0; });
  rebuild_index(index_mask + 1);
  for (Thread* thread = first_thread(); thread != nullptr; thread = thread->next) {
    thread->recent_sites.clear();
  }
  return site_count;
}

}  // namespace heddle::racert
