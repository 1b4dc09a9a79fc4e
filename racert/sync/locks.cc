// Mutexes and reader-writer locks. Locking counts as an atomic read of the lock's first byte, so it
// races with an unordered initialization, destruction or free, and with nothing else.
#include <algorithm>
#include <optional>

#include "racert/faults/locks.h"
#include "racert/layout/blocks.h"
#include "racert/libraries/crossing.h"
#include "racert/shadow/first_touch.h"
#include "racert/shadow/ranges.h"
#include "racert/sync/sync_object.h"
#include "racert/synchronization.h"

namespace heddle::racert {
namespace {

// A lock that another task unlocks stays in its holder's list, so the list must be bounded.
constexpr std::size_t most_held_locks = 64;

// Held locks are part of a site. Were each of a table's locks named, so many sites would differ
// that none could be found quickly. So a place that has taken more than this names none from then
// on.
constexpr std::uint8_t named_locks_per_place = 8;

// Only a rough count, which orders nothing.
constinit std::array<std::atomic<std::uint8_t>, 1 << 14> locks_by_place{};

std::atomic<std::uint8_t>& locks_taken_at(base::StackId place) {
  return locks_by_place[static_cast<std::size_t>(place) % locks_by_place.size()];
}

SyncObject::Naming choose_naming(base::StackId locked_at) {
  auto& count = locks_taken_at(locked_at);
  if (count <= named_locks_per_place) count++;
  return count > named_locks_per_place ? SyncObject::Naming::anonymous
                                       : SyncObject::Naming::by_address;
}

std::uint64_t hash_of(const LockDescription& lock) {
  const auto stack = static_cast<std::uint64_t>(lock.locked_at);
  return base::mix(raw(lock.address), (stack << 40) | static_cast<std::uint64_t>(lock.mode));
}

std::uint64_t hash_of_held_locks(const Task& task) {
  std::uint64_t sum = 0;
  for (const HeldLock& held : task.held_locks) sum += hash_of(held.description);
  return sum;
}

HeldLock* find_held(const Task& task, Address lock) {
  for (HeldLock* held = task.held_locks.end(); held != task.held_locks.begin();) {
    if ((--held)->address == lock) return held;
  }
  return nullptr;
}

void remove_held(Task& task, HeldLock* held) {
  task.add_to_held_locks_hash(0 - hash_of(held->description));
  if (held == &task.held_locks.back()) {
    task.held_locks.pop_back();
  } else {
    task.held_locks.erase(held);
  }
}

void add_held(Task& task, Address lock, const LockDescription& description) {
  if (HeldLock* held = find_held(task, lock)) {
    held->depth++;
    return;
  }
  if (task.held_locks.size() == most_held_locks) {
    doubt_holders(task.held_locks[0].address);
    remove_held(task, task.held_locks.begin());
  }
  task.held_locks.push_back({.address = lock, .description = description, .depth = 1});
  task.add_to_held_locks_hash(hash_of(description));
  HEDDLE_DEBUG_CHECK(task.held_locks_hash == hash_of_held_locks(task));
}

// These return how the lock is named. The first serves a lock that was last taken in the same mode.
std::optional<SyncObject::Naming> try_acquire_as_before(Thread& thread, Address lock,
                                                        LockMode mode) {
  const Glimpse glimpse(lock);
  const SyncObject* const object = glimpse.object();
  if (object == nullptr || thread.task->ignoring_synchronization > 0) return std::nullopt;
  const bool exclusive = mode == LockMode::exclusive;
  if (exclusive) {
    // The unlock will write both.
    base::prefetch_for_write(object);
    base::prefetch_for_write(&object->first_slots);
  }
  const SyncObject::Naming naming = object->naming;
  if (object->offset != raw(lock) % abi::granule_size ||
      !thread.task->clock.knows(object->made_at) || naming == SyncObject::Naming::undecided ||
      object->locked_exclusively != exclusive || (exclusive && object->shared_unlocks != nullptr) ||
      !try_acquire_unlocked(thread, glimpse, lock)) {
    return std::nullopt;
  }
  return naming;
}

// A task that knows this stamp comes after every write of the granule so far.
Stamp stamp_after_writes(const Task& task, Address lock) {
  const Word top = shadow_of(lock)->load();
  if (top.is_closed()) return tile_of(lock).whole_write.load().stamp();
  return top.leads() && top != Word::locked() ? top.stamp() : task.stamp;
}

// A lock cannot publish its own initialization, so `use` is checked before the acquire. That needs
// the tile's lock, which most tasks are spared. `use` is empty if it is not checked.
[[gnu::noinline]] SyncObject::Naming acquire_lock(Thread& thread, const LockDescription& lock,
                                                  Record use) {
  const LockedGranule locked(thread, lock.address, LockedGranule::IfNone::create);
  SyncObject& object = locked.object_at(thread, lock.address);
  if (object.naming == SyncObject::Naming::undecided) {
    thread.task->last_recorded = thread.task->stamp;
    object.made_at = stamp_after_writes(*thread.task, lock.address);
  } else if (!use.empty() && !thread.task->clock.knows(object.made_at)) {
    check_without_adding(thread, lock.address, use);
  }
  object.locked_exclusively = lock.mode == LockMode::exclusive;
  if (object.naming == SyncObject::Naming::undecided) object.naming = choose_naming(lock.locked_at);
  if (thread.task->ignoring_synchronization == 0) {
    acquire_from(thread, object);
    if (object.locked_exclusively && object.shared_unlocks != nullptr) {
      thread.task->learn(*object.shared_unlocks, Stamp::unknowable, thread.arena);
    }
  }
  return object.naming;
}

// The library's free of such a lock is checked, but what orders that after this use may be unseen.
bool is_librarys_own(Address lock, Origin origin) {
  if (!is_call_from_library(origin)) return false;
  const std::optional<Block> block = block_at(lock);
  return block && block->info().is_private;
}

void end_lock(Address lock, Origin origin) {
  const OutsideLibrary outside;
  const Entry entry;
  if (!entry) return;
  if (HeldLock* held = find_held(entry.task(), lock)) remove_held(entry.task(), held);
  write_range(entry.thread(), {.begin = lock, .size = 1},
              find_site_of_call(entry.thread(), origin, AccessKind::write));
  reset_sync_object(entry.thread(), lock);
}

}  // namespace

void lock_created(Address lock, Origin origin) { end_lock(lock, origin); }

void lock_destroyed(Address lock, Origin origin) { end_lock(lock, origin); }

[[gnu::flatten]] void lock_acquired(Address lock, LockMode mode, Origin origin) {
  const Entry entry;
  if (!entry) return;
  Thread& thread = entry.thread();
  Task& task = entry.task();
  __builtin_prefetch(shadow_of(lock));
  exit_if_in_library(thread);
  const SiteId site = find_site_of_call(thread, origin, AccessKind::atomic_read);
  LockDescription description{.address = lock, .locked_at = stack_of(site), .mode = mode};
  const bool is_checked = task.ignoring_accesses == 0 && task.ignoring_synchronization == 0 &&
                          !is_librarys_own(lock, origin);
  const ByteMask first_byte = byte_mask(raw(lock) % abi::granule_size, 1);
  const Record use = is_checked ? Record::atomic(task.stamp, site, first_byte, false) : Record();
  std::optional<SyncObject::Naming> naming = try_acquire_as_before(thread, lock, mode);
  if (!naming) naming = acquire_lock(thread, description, use);
  if (naming == SyncObject::Naming::anonymous ||
      locks_taken_at(description.locked_at) > named_locks_per_place)
    description.address = {};
  if (is_checked) add_access<Kind::atomic>(thread, lock, use);
  add_held(task, lock, description);
  enter_again_if_in_library(thread);
}

[[gnu::flatten]] bool lock_releasing(Address lock, Origin /*origin*/) {
  const Entry entry;
  if (!entry) return true;
  Thread& thread = entry.thread();
  Task& task = entry.task();
  HeldLock* const held = find_held(task, lock);
  const bool stays_held = held != nullptr && --held->depth > 0;
  if (held != nullptr && !stays_held) remove_held(task, held);
  if (task.ignoring_synchronization > 0) return held != nullptr;
  exit_if_in_library(thread);
  {
    const LockedGranule locked(thread, lock, LockedGranule::IfNone::create);
    SyncObject& object = locked.object_at(thread, lock);
    if (!stays_held) object.is_held_by_annotation = false;
    if (object.locked_exclusively || object.naming == SyncObject::Naming::undecided) {
      release_into(thread, object);
    } else {
      if (object.shared_unlocks == nullptr) object.shared_unlocks = thread.arena.create<Clock>();
      object.shared_unlocks->join(task.clock, thread.arena);
    }
  }
  tick(thread);
  return held != nullptr;
}

bool note_annotated_holder(Address lock, bool is_taken) {
  const Entry entry;
  if (!entry || entry.task().ignoring_synchronization > 0) return false;
  const LockedGranule locked(entry.thread(), lock, LockedGranule::IfNone::skip);
  SyncObject* const object = locked.find(lock);
  if (object == nullptr) return false;
  const bool was_held = object->is_held_by_annotation;
  if (is_taken) object->is_held_by_annotation = true;
  return was_held;
}

unsigned lock_depth(Address lock) {
  const Entry entry;
  const HeldLock* held = entry ? find_held(entry.task(), lock) : nullptr;
  return held == nullptr ? 0 : held->depth;
}

}  // namespace heddle::racert
