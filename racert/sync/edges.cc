// Releases and acquires that are neither a lock's nor an atomic's.
#include "racert/libraries/crossing.h"
#include "racert/sync/sync_object.h"
#include "racert/synchronization.h"

namespace heddle::racert {
namespace {

template <class Release>
void release_at(Address address, Release release) {
  const Entry entry;
  if (!entry || entry.task().ignoring_synchronization > 0) return;
  Thread& thread = entry.thread();
  exit_if_in_library(thread);
  release(thread,
          LockedGranule(thread, address, LockedGranule::IfNone::create).object_at(thread, address));
  tick(thread);
}

}  // namespace

void release(Address address) { release_at(address, release_into); }

void release_replacing(Address address) { release_at(address, release_replacing_into); }

void acquire(Address address) {
  const Entry entry;
  if (!entry || entry.task().ignoring_synchronization > 0) return;
  if (!try_acquire_unlocked(entry.thread(), Glimpse(address), address)) {
    const LockedGranule locked(entry.thread(), address, LockedGranule::IfNone::skip);
    if (const SyncObject* object = locked.find(address)) acquire_from(entry.thread(), *object);
  }
  enter_again_if_in_library(entry.thread());
}

void prefetch_clock(Address address) { prefetch_home(address); }

void forget_clock(Address address) {
  if (const Entry entry; entry) reset_sync_object(entry.thread(), address);
}

}  // namespace heddle::racert
