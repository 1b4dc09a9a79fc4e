// The clock that an address carries. Everything here needs the lock of the address's tile, except
// that an atomic load may read `version` and `origin` of a granule's first object without it.
#pragma once

#include <atomic>

#include "racert/shadow/tile.h"
#include "racert/state/timeline.h"

namespace heddle::racert {

struct SyncObject {
  enum class Naming : std::uint8_t { undecided, by_address, anonymous };

  SyncObject* next;  // In the same granule.
  std::atomic<SyncVersion> version;
  Clock clock;
  Clock* shared_unlocks;

  // A task that knows this stamp knows all of `clock`, and may skip the join.
  std::atomic<Stamp> origin;
  std::uint32_t last_releaser;  // A Task::number.
  std::uint8_t offset;        // In the granule.
  std::uint8_t atomic_bytes;  // The bytes of the granule that atomic operations on it have covered.
  bool locked_exclusively;
  Naming naming;
};

inline SyncObject* first_sync_object(const Tile& tile, Address address) {
  const SyncTable* table = tile.sync_objects;
  return table == nullptr ? nullptr : (*table)[granule_of(address)].load();
}

inline SyncObject* find_sync_object(const Tile& tile, Address address) {
  SyncObject* object = first_sync_object(tile, address);
  while (object != nullptr && object->offset != raw(address) % abi::granule_size) {
    object = object->next;
  }
  return object;
}

SyncObject& create_sync_object(Thread& thread, Tile& tile, Address address);

inline SyncObject& sync_object_at(Thread& thread, Tile& tile, Address address) {
  SyncObject* object = find_sync_object(tile, address);
  return object != nullptr ? *object : create_sync_object(thread, tile, address);
}

void destroy_sync_object(Thread& thread, Tile& tile, Address address);
void destroy_sync_objects_in(Thread& thread, SyncTable& table, GranuleMask granules);

inline void destroy_sync_objects(Thread& thread, Tile& tile, GranuleMask granules) {
  if (SyncTable* table = tile.sync_objects; table != nullptr) {
    destroy_sync_objects_in(thread, *table, granules);
  }
}

// The releases pair with the loads of an atomic load that holds no lock.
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
  Clock& clock = thread.task->clock;
  if (!clock.knows(object.origin)) clock.join(object.clock, thread.arena);
}

// The releasing task must tick afterwards.
inline void release_replacing_into(Thread& thread, SyncObject& object) {
  const Task& task = *thread.task;
  object.clock.assign(task.clock, thread.arena);
  object.last_releaser = task.number;
  set_origin(object, task.slot == Slot::none ? Stamp::unknowable : task.stamp);
  renew_version(thread, object);
}

inline void publish_into(Thread& thread, SyncObject& object, const Clock& clock) {
  object.clock.join(clock, thread.arena);
  object.last_releaser = thread.task->number;
  set_origin(object, Stamp::unknowable);
  renew_version(thread, object);
}

inline void release_into(Thread& thread, SyncObject& object) {
  if (thread.task->clock.knows(object.origin)) {
    release_replacing_into(thread, object);
  } else {
    publish_into(thread, object, thread.task->clock);
  }
}

}  // namespace heddle::racert
