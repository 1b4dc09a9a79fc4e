#include "racert/sync/sync_object.h"

#include "racert/shadow/tile_lock.h"
#include "racert/synchronization.h"

namespace heddle::racert {
namespace {

void destroy(Thread& thread, SyncObject* object) {
  object->clock.clear(thread.arena);
  if (object->shared_unlocks != nullptr) {
    object->shared_unlocks->clear(thread.arena);
    thread.arena.destroy(object->shared_unlocks);
  }
  set_version(*object, SyncVersion::changing);
  thread.arena.destroy(object);
}

template <class Release>
void release_at(Address address, Release release) {
  const Entry entry;
  if (!entry || entry.task().ignoring_synchronization > 0) return;
  Thread& thread = entry.thread();
  {
    Tile& tile = tile_of(address);
    const TileLock lock(thread, tile);
    release(thread, sync_object_at(thread, tile, address));
  }
  tick(thread);
}

}  // namespace

// The releases here pair with the loads in first_sync_object().
SyncObject& create_sync_object(Thread& thread, Tile& tile, Address address) {
  if (tile.sync_objects == nullptr) {
    tile.sync_objects.store(thread.arena.create<SyncTable>(), std::memory_order_release);
  }
  std::atomic<SyncObject*>& first = (*tile.sync_objects)[granule_of(address)];
  SyncObject& object = *thread.arena.create<SyncObject>();
  object.next = first;
  object.offset = raw(address) % abi::granule_size;
  renew_version(thread, object);
  first.store(&object, std::memory_order_release);
  return object;
}

void destroy_sync_object(Thread& thread, Tile& tile, Address address) {
  SyncObject* const object = find_sync_object(tile, address);
  if (object == nullptr) return;
  std::atomic<SyncObject*>& first = (*tile.sync_objects)[granule_of(address)];
  if (first == object) first = object->next;
  for (SyncObject* other = first; other != nullptr; other = other->next) {
    if (other->next == object) other->next = object->next;
  }
  destroy(thread, object);
}

void destroy_sync_objects_in(Thread& thread, SyncTable& table, GranuleMask granules) {
  for_each_granule(granules, [&](unsigned granule) {
    SyncObject* object = table[granule];
    if (object == nullptr) return;
    table[granule].store(nullptr, std::memory_order_release);
    while (object != nullptr) destroy(thread, std::exchange(object, object->next));
  });
}

void release(Address address) { release_at(address, release_into); }

void release_replacing(Address address) { release_at(address, release_replacing_into); }

void acquire(Address address) {
  const Entry entry;
  if (!entry || entry.task().ignoring_synchronization > 0) return;
  Tile& tile = tile_of(address);
  if (first_sync_object(tile, address) == nullptr) return;
  const TileLock lock(entry.thread(), tile);
  if (const SyncObject* object = find_sync_object(tile, address)) {
    acquire_from(entry.thread(), *object);
  }
}

void forget_clock(Address address) {
  const Entry entry;
  if (!entry) return;
  Tile& tile = tile_of(address);
  if (first_sync_object(tile, address) == nullptr) return;
  const TileLock lock(entry.thread(), tile);
  destroy_sync_object(entry.thread(), tile, address);
}

}  // namespace heddle::racert
