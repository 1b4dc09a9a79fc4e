#include "racert/sync/sync_object.h"

#include "racert/layout/regions.h"

namespace heddle::racert {
namespace {

constexpr std::size_t spare_batch = 32;

constinit base::Lock<base::LockRank::sync_object_pool> pool_lock;
constinit base::Vector<SyncObject*> pool;

void push_spare(Thread& thread, SyncObject* object) {
  // Nobody follows the link of a spare object but its owner.
  object->next.store(std::exchange(thread.spare_sync_objects, object), std::memory_order_relaxed);
  thread.spare_sync_object_count++;
}

SyncObject* pop_spare(Thread& thread) {
  thread.spare_sync_object_count--;
  SyncObject* object = thread.spare_sync_objects;
  thread.spare_sync_objects = object->next;
  return object;
}

void recycle(Thread& thread, SyncObject* object) {
  if (object->tenant != Tenant::none) {
    object->tenant.store(Tenant::none, std::memory_order_release);  // Pairs with try_move_in().
    return;
  }
  push_spare(thread, object);
  if (thread.spare_sync_object_count < 2 * spare_batch) return;
  const base::Hold hold(pool_lock);
  while (thread.spare_sync_object_count > spare_batch) pool.push_back(pop_spare(thread));
}

void reset(Thread& thread, SyncObject& object) {
  object.clock.clear(thread.arena);
  object.clock.borrow(object.first_slots);
  if (Clock* shared = std::exchange(object.shared_unlocks, nullptr)) {
    shared->clear(thread.arena);
    thread.arena.destroy(shared);
  }
  object.atomic_bytes = 0;
  object.locked_exclusively = object.is_held_by_annotation = false;
  object.earlier_releasers = 0;
  object.made_at = Stamp::none;
  object.naming = SyncObject::Naming::undecided;
  set_origin(object, Stamp::none);
  renew_version(thread, object);
}

SyncObject* try_move_in(Address address) {
  SyncObject& home = home_of(address);
  Tenant vacant = Tenant::none;
  std::atomic<bool>& is_written = homes.page_of(home);
  if (is_written && home.tenant != vacant) return nullptr;
  if (!home.tenant.compare_exchange_strong(vacant, Tenant::unnamed)) return nullptr;
  if (!is_written) is_written = true;
  return &home;
}

SyncObject* take_spare(Thread& thread) {
  if (thread.spare_sync_objects == nullptr) {
    const base::Hold hold(pool_lock);
    while (!pool.empty() && thread.spare_sync_object_count < spare_batch) {
      push_spare(thread, pool.pop_back());
    }
  }
  return thread.spare_sync_objects != nullptr ? pop_spare(thread)
                                              : thread.arena.create<SyncObject>();
}

// `home` may be null.
SyncObject* new_object(Thread& thread, Address address, SyncObject* home) {
  SyncObject* object = home != nullptr ? home : take_spare(thread);
  // The object is not shared until it is linked in, which orders this.
  object->next.store(nullptr, std::memory_order_relaxed);
  object->offset = raw(address) % abi::granule_size;
  reset(thread, *object);
  return object;
}

SyncTable& table_of(Thread& thread, Address address) {
  std::atomic<SyncTable*>& link = links_of(address).sync_objects;
  if (link == nullptr) {
    note_region_in_use(address);
    SyncTable* none = nullptr;
    auto* table = thread.arena.create<SyncTable>();
    if (!link.compare_exchange_strong(none, table)) thread.arena.destroy(table);
  }
  return *link;
}

void wait_and_lock(SyncObject& object) {
  for (base::Backoff backoff; object.locked || object.locked.exchange(true);) backoff.pause();
}

// The object has been unlinked. Whoever takes the lock once it has no name finds it gone.
void wait_for_last_holder(SyncObject& object) {
  do {
    if (object.tenant > Tenant::unnamed) object.tenant = Tenant::unnamed;
    for (base::Backoff backoff; object.locked;) backoff.pause();
  } while (object.tenant > Tenant::unnamed);
}

}  // namespace

constinit Homes homes{};

SyncObject* LockedGranule::lock_slowly(Thread& thread, Address address, IfNone if_none) {
  for (;;) {
    SyncObject* first = first_sync_object(address);
    if (first == nullptr) {
      if (if_none == IfNone::skip) return nullptr;
      SyncObject* fresh = new_object(thread, address, try_move_in(address));
      if (table_of(thread, address)[granule_of(address)].compare_exchange_strong(first, fresh)) {
        first = fresh;
      } else {
        recycle(thread, fresh);
      }
    }
    base::note_acquired(base::LockRank::sync_object);
    wait_and_lock(*first);
    if (first == first_sync_object(address)) {
      // Pairs with the load in first_sync_object().
      if (first->tenant == Tenant::unnamed)
        first->tenant.store(as_tenant(address), std::memory_order_release);
      return first;
    }
    base::note_released(base::LockRank::sync_object);
    first->locked = false;
  }
}

SyncObject& LockedGranule::append(Thread& thread, SyncObject& first, Address address) {
  HEDDLE_DEBUG_CHECK(first.locked);
  SyncObject* object = new_object(thread, address, nullptr);
  object->next = first.next.load();
  first.next = object;
  return *object;
}

void reset_sync_object(Thread& thread, Address address) {
  const LockedGranule locked(thread, address, LockedGranule::IfNone::skip);
  if (SyncObject* object = locked.find(address)) reset(thread, *object);
}

void destroy_sync_objects_in(Thread& thread, SyncTable& table, GranuleMask granules) {
  base::note_may_acquire(base::LockRank::sync_object);
  for_each_granule(granules, [&](unsigned granule) {
    if (table[granule] == nullptr) return;
    SyncObject* object = table[granule].exchange(nullptr);
    if (object != nullptr) wait_for_last_holder(*object);
    while (object != nullptr) {
      reset(thread, *object);
      recycle(thread, std::exchange(object, object->next));
    }
  });
}

}  // namespace heddle::racert
