// The clock that an address carries.
//
// An object is spare or linked into the list of one granule. The lock of the list's first object
// guards the whole list. A thread makes an object the first by compare-and-exchange, and it stays
// first until the granule's memory ends its life. Whoever ends that unlinks the list, waits for the
// lock's holder and recycles the objects. They are recycled only as objects, so a thread with a
// stale pointer may still lock one. It then finds that the object is no longer first, and starts
// again without having changed it.
//
// The first object of a granule lies in the granule's home if that was vacant, and is then found
// without any table. A home names its granule only while its object is that granule's first: the
// name is given under the object's lock, and taken away before the last wait for that lock.
//
// A Glimpse reads an object without the lock. Every change of a linked object's clock happens under
// the lock and gives it a version that no object has had before. A reader that finds the object
// unlocked, first and at the same version both before and after has therefore overlapped no change.
#pragma once

#include <array>
#include <atomic>

#include "racert/shadow/tile.h"
#include "racert/state/timeline.h"

namespace heddle::racert {

// Any other value tells a granule from the others that have the same home.
enum class Tenant : std::uint32_t { none, unnamed };

struct alignas(base::cache_line_size) SyncObject {
  enum class Naming : std::uint8_t { undecided, by_address, anonymous };

  std::atomic<bool> locked;
  std::uint8_t offset;          // In the granule.
  std::uint8_t atomic_bytes;    // Of the granule, that atomic operations on it have covered.
  bool locked_exclusively : 1;  // If the program uses it as a lock.
  bool is_held_by_annotation : 1;
  Naming naming : 2;
  std::atomic<Stamp> origin;      // A task that knows this stamp knows all of `clock`.
  std::atomic<SyncObject*> next;  // In the same granule.
  std::atomic<SyncVersion> version;
  Clock clock;
  std::uint32_t last_releaser;  // A Task::number.
  std::atomic<Tenant> tenant;   // If the object is a home.

  // Lent to `clock`. Both cache lines can then be asked for at once.
  alignas(base::cache_line_size) std::array<Stamp, 12> first_slots;
  Clock* shared_unlocks;
  std::uint32_t earlier_releasers;  // Into an atomic's release sequence: a bit for each, by a hash.
  Stamp made_at;  // Of a lock. A task that knows this comes after its initialization.
};

static_assert(sizeof(SyncObject) == 2 * base::cache_line_size);

// Neighbouring cache lines of the program have neighbouring homes, so few pages of them are used.
inline constexpr std::size_t home_count = 1 << 16;

struct alignas(base::page_size) Homes {
  static constexpr std::size_t per_page = base::page_size / sizeof(SyncObject);

  std::array<SyncObject, home_count> objects;
  // To read a page before its first write would cost a second fault, which interrupts every core.
  std::array<std::atomic<bool>, home_count / per_page> written_pages;

  std::atomic<bool>& page_of(const SyncObject& home) {
    return written_pages[(&home - objects.data()) / per_page];
  }
};

extern constinit Homes homes;

inline SyncObject& home_of(Address address) {
  constexpr std::size_t distance = (home_count / granules_per_line) + 33;
  const std::size_t in_line = granule_of(address) % granules_per_line;
  return homes
      .objects[((raw(address) / base::cache_line_size) + (in_line * distance)) % home_count];
}

inline void prefetch_home(Address address) {
  const SyncObject& home = home_of(address);
  base::prefetch_for_write(&home);
  base::prefetch_for_write(&home.first_slots);
}

inline Tenant as_tenant(Address address) {
  const std::size_t rest = raw(address) / base::cache_line_size / home_count;
  return static_cast<Tenant>(((rest + 1) * granules_per_line) +
                             (granule_of(address) % granules_per_line));
}

inline SyncObject* first_sync_object(Address address) {
  if (SyncObject& home = home_of(address); homes.page_of(home) && home.tenant == as_tenant(address))
      [[likely]] {
    return &home;
  }
  const SyncTable* table = links_of(address).sync_objects;
  return table == nullptr ? nullptr : (*table)[granule_of(address)].load();
}

// Holds the lock of the objects in a granule.
class [[nodiscard]] LockedGranule {
 public:
  enum class IfNone : std::uint8_t { skip, create };

  LockedGranule() = default;
  LockedGranule(Thread& thread, Address address, IfNone if_none) { lock(thread, address, if_none); }
  LockedGranule(const LockedGranule&) = delete;
  LockedGranule& operator=(const LockedGranule&) = delete;
  ~LockedGranule() {
    if (first_ == nullptr) return;
    base::note_released(base::LockRank::sync_object);
    // Pairs with the exchange in lock().
    first_->locked.store(false, std::memory_order_release);
  }

  [[gnu::always_inline]] void lock(Thread& thread, Address address, IfNone if_none) {
    HEDDLE_DEBUG_CHECK(is_inside_engine() && first_ == nullptr);
    first_ = first_sync_object(address);
    if (first_ != nullptr) [[likely]] {
      base::prefetch_for_write(&first_->first_slots);
      if (!first_->locked.exchange(true)) [[likely]] {
        if (first_ == first_sync_object(address)) {
          base::note_acquired(base::LockRank::sync_object);
          return;
        }
        first_->locked = false;
      }
    } else if (if_none == IfNone::skip) {
      return;
    }
    first_ = lock_slowly(thread, address, if_none);
  }

  [[nodiscard]] SyncObject* first() const { return first_; }

  [[nodiscard]] SyncObject* find(Address address) const {
    SyncObject* object = first_;
    while (object != nullptr && object->offset != raw(address) % abi::granule_size) {
      object = object->next;
    }
    return object;
  }

  // Needs IfNone::create.
  SyncObject& object_at(Thread& thread, Address address) const {
    SyncObject* object = find(address);
    return object != nullptr ? *object : append(thread, *first_, address);
  }

 private:
  static SyncObject* lock_slowly(Thread& thread, Address address, IfNone if_none);
  static SyncObject& append(Thread& thread, SyncObject& first, Address address);

  SyncObject* first_ = nullptr;
};

// A granule's only object, read without its lock. What is read holds if is_current() is true
// afterwards: every change of a clock renews its version before the lock is let go.
class Glimpse {
 public:
  [[gnu::always_inline]] explicit Glimpse(Address address)
      : address_(address), object_(first_sync_object(address)) {
    if (object_ == nullptr) return;
    __builtin_prefetch(&object_->first_slots);
    version_ = object_->version;
    was_unlocked_ = !object_->locked;
  }

  [[nodiscard]] const SyncObject* object() const { return object_; }
  [[nodiscard]] SyncVersion version() const { return version_; }

  [[nodiscard, gnu::always_inline]] bool is_current() const {
    // Pairs with the exchange that takes the lock, for the plain reads before this.
    std::atomic_thread_fence(std::memory_order_acquire);
    return (object_ == nullptr || (was_unlocked_ && !object_->locked && object_->next == nullptr &&
                                   object_->version == version_)) &&
           first_sync_object(address_) == object_;
  }

  // There is an object. The arena never unmaps the stamps of its clock.
  [[nodiscard, gnu::always_inline]] bool try_join_into(Clock& clock,
                                                       base::ArenaCache& arena) const {
    const Clock::Flat flat = object_->clock.flat();
    if (!object_->clock.is_flat() || !is_current()) return false;
    Clock::FlatStorage storage;
    const Clock::Flat copy = Clock::copy(flat, storage);
    if (!is_current()) return false;
    clock.join(copy, arena);
    return true;
  }

 private:
  Address address_;
  const SyncObject* object_;
  SyncVersion version_{};
  bool was_unlocked_ = false;
};

// Makes the object of `address`, if it has one, as good as new.
void reset_sync_object(Thread& thread, Address address);

void destroy_sync_objects_in(Thread& thread, SyncTable& table, GranuleMask granules);

inline void destroy_sync_objects(Thread& thread, const TileLinks& links, GranuleMask granules) {
  if (SyncTable* table = links.sync_objects; table != nullptr) {
    destroy_sync_objects_in(thread, *table, granules);
  }
}

// The releases pair with the loads of a Glimpse.
inline void set_origin(SyncObject& object, Stamp origin) {
  object.origin.store(origin, std::memory_order_release);
}
inline void set_version(SyncObject& object, SyncVersion version) {
  object.version.store(version, std::memory_order_release);
}
inline void renew_version(Thread& thread, SyncObject& object) {
  set_version(object, SyncVersion{++thread.last_sync_version});
}

inline void acquire_from(Thread& thread, const SyncObject& object) {
  HEDDLE_DEBUG_CHECK(base::holds_lock(base::LockRank::sync_object));
  Task& task = *thread.task;
  if (!task.clock.knows(object.origin)) task.learn(object.clock, object.origin, thread.arena);
  HEDDLE_DEBUG_CHECK(task.clock.knows_all_of(object.clock));
}

[[gnu::always_inline]] inline bool try_acquire_unlocked(Thread& thread, const Glimpse& glimpse,
                                                        Address address) {
  const SyncObject* const object = glimpse.object();
  Clock& clock = thread.task->clock;
  if (object == nullptr || object->offset != raw(address) % abi::granule_size ||
      clock.knows(object->origin)) {
    return glimpse.is_current();
  }
  return glimpse.try_join_into(clock, thread.arena);
}

// The releasing task must tick afterwards.
inline void release_replacing_into(Thread& thread, SyncObject& object) {
  HEDDLE_DEBUG_CHECK(base::holds_lock(base::LockRank::sync_object));
  const Task& task = *thread.task;
  object.clock.assign(task.clock, thread.arena);
  object.last_releaser = task.number;
  set_origin(object, task.slot == Slot::none ? Stamp::unknowable : task.stamp);
  renew_version(thread, object);
}

inline void publish_into(Thread& thread, SyncObject& object, const Clock& clock) {
  HEDDLE_DEBUG_CHECK(base::holds_lock(base::LockRank::sync_object));
  object.clock.join(clock, thread.arena);
  object.last_releaser = thread.task->number;
  set_origin(object, Stamp::unknowable);
  renew_version(thread, object);
}

inline void release_into(Thread& thread, SyncObject& object) {
  if (thread.task->clock.knows(object.origin)) {
    HEDDLE_DEBUG_CHECK(thread.task->clock.knows_all_of(object.clock));
    release_replacing_into(thread, object);
  } else {
    publish_into(thread, object, thread.task->clock);
  }
}

}  // namespace heddle::racert
