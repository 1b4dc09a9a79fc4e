#include "racert/shadow/sites.h"

#include <algorithm>
#include <span>

#include "base/pages.h"
#include "racert/sweep/pacing.h"

namespace heddle::racert {
namespace {

using base::StackId;

constexpr std::size_t first_index_size = 1 << 11;

// When the tables are nearly full, stacks are cut short so that far fewer of them are distinct.
constexpr Depth depth_when_short_of_room{1};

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
  bool kept = false;
};

constinit base::Lock lock;
constinit Site* sites = nullptr;
constinit std::size_t numbers_given = 0;
constinit std::atomic<std::size_t> site_count = 0;
constinit base::Vector<SiteId> free_numbers;

// Lists of held locks, stored like stacks with two entries for each lock.
constinit base::StackTable lock_lists;

std::span<Site> all_sites() {
  return sites == nullptr ? std::span<Site>() : std::span(sites + 1, numbers_given);
}

void add_to_index(const Site& site) {
  const std::uint64_t mask = site_index.mask;
  std::uint64_t index = site.hash & mask;
  while (site_index[index] != 0) index = (index + 1) & mask;
  // Pairs with the load in look_up_site(), after which the site itself may be read.
  site_index[index].store((site.hash >> abi::site_bits << abi::site_bits) | (&site - sites),
                          std::memory_order_release);
}

void rebuild_index(std::size_t size) {
  // A reader that sees a cleared entry merely misses, so this needs no order.
  for (std::size_t index = 0; index < size; index++) {
    site_index[index].store(0, std::memory_order_relaxed);
  }
  site_index.mask = size - 1;
  for (const Site& site : all_sites()) {
    if (site.hash != 0) add_to_index(site);
  }
}

bool has_room() { return site_count < limits.sites - 1; }

bool is_short_of_room() {
  return site_count > limits.sites - (limits.sites / 8) ||
         base::stack_table().size() > base::StackTable::capacity / 2;
}

SiteId insert(Thread& thread, const Site& site) {
  if (sites == nullptr) {
    sites = static_cast<Site*>(base::map_pages(site_capacity * sizeof(Site)));
    rebuild_index(first_index_size);
  }
  const std::size_t size = site_index.mask + 1;
  if (site_count >= size / 4 && size < SiteIndex::capacity) rebuild_index(2 * size);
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

}  // namespace

constinit SiteIndex site_index{};

SiteId add_site(Thread& thread, Place place, AccessKind kind, bool with_locks) {
  const Task& task = *thread.task;
  const Depth depth = is_short_of_room() ? depth_when_short_of_room : useful_depth();
  const std::uint64_t hash = site_hash(depth == Depth::all ? hash_of(place) : hash_of(place, depth),
                                       kind, with_locks ? task.held_locks_hash : 0);
  if (const SiteId site = look_up_site(hash); site != SiteId::unknown) return site;
  const base::Hold hold(lock);
  if (const SiteId site = look_up_site(hash); site != SiteId::unknown || !has_room()) return site;
  return insert(thread, {.hash = hash,
                         .simple = {.stack = intern_stack(task, place, depth),
                                    .locks = with_locks ? intern_held_locks(task) : StackId::empty},
                         .kind = kind});
}

SiteId add_mixed_site(Thread& thread, SiteId earlier, SiteId later, ByteMask later_bytes) {
  const std::uint64_t hash = mixed_site_hash(earlier, later, later_bytes);
  const base::Hold hold(lock);
  if (const SiteId site = look_up_site(hash); site != SiteId::unknown || !has_room()) return site;
  return insert(thread, {.hash = hash,
                         .mixed = {.earlier = earlier, .later = later},
                         .later_bytes = static_cast<std::uint8_t>(later_bytes)});
}

SiteId site_of_byte(SiteId site, unsigned byte) {
  while (site != SiteId::unknown && sites[raw(site)].later_bytes != 0) {
    const Site& entry = sites[raw(site)];
    site = ((entry.later_bytes >> byte) & 1) != 0 ? entry.mixed.later : entry.mixed.earlier;
  }
  return site;
}

StackId stack_of(SiteId site) {
  return site == SiteId::unknown ? StackId::empty : sites[raw(site)].simple.stack;
}

void describe_site(SiteId site, AccessDescription& description) {
  if (site == SiteId::unknown) return;
  const Site& entry = sites[raw(site)];
  description.kind = entry.kind;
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
  const Place place = place_of(*thread.task, origin);
  SiteId site = look_up_site(site_hash(hash_of(place), AccessKind::read, 0));
  if (site == SiteId::unknown) site = add_site(thread, place, AccessKind::read, false);
  return stack_of(site);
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
  const bool drop = site_count >= limits.sites / 4;
  for (Site& site : all_sites()) {
    if (!std::exchange(site.kept, false) && drop && site.hash != 0) {
      site.hash = 0;
      site_count--;
      free_numbers.push_back(static_cast<SiteId>(&site - sites));
    }
  }
  if (drop) rebuild_index(site_index.mask + 1);
  return site_count;
}

}  // namespace heddle::racert
