#include "racert/sync/atomics.h"

#include <algorithm>

#include "racert/shadow/history.h"

namespace heddle::racert {
namespace {

using abi::Order;

constexpr bool acquires(Order order) { return order != Order::relaxed && order != Order::release; }
constexpr bool releases(Order order) { return order >= Order::release; }

// Calls `function` with an address and a mask for each granule of `bytes`. A misaligned operation
// counts only as far as the end of its first tile.
template <class Function>
[[gnu::always_inline]] inline void for_each_part(AddressRange bytes, Function function) {
  const Address end = std::min(bytes.end(), round_down(bytes.begin, tile_size) + tile_size);
  Address address = bytes.begin;
  do {
    const std::size_t offset = raw(address) % abi::granule_size;
    const std::size_t size = std::min(end - address, abi::granule_size - offset);
    function(address, byte_mask(offset, size));
    address = address + size;
  } while (address < end);
}

SyncVersion& seen_version(Task::SeenVersions& versions, Address address) {
  return versions[base::scatter(raw(address)) % versions.size()];
}

// `origin` may be garbage if the program frees the location meanwhile.
bool is_known(Task& task, Address address, SyncVersion version, Stamp origin, Order order) {
  return task.clock.knows(Stamp{raw(origin) % (1 << abi::stamp_bits)}) ||
         seen_version(task.acquired, address) == version ||
         (!acquires(order) && seen_version(task.acquired_for_fence, address) == version);
}

SiteId site_for(Thread& thread, const AtomicAccess& access, bool write) {
  return find_site(thread, {.pc = access.origin.pc, .caller = access.origin.caller},
                   write ? AccessKind::atomic_write : AccessKind::atomic_read);
}

}  // namespace

LockedAtomic::LockedAtomic(Thread& thread, const AtomicAccess& access, std::optional<Order> order)
    : thread_(thread), access_(access), tile_(tile_of(access.bytes.begin)), lock_(thread, tile_) {
  const Task& task = *thread.task;
  if (!order || task.ignoring_synchronization > 0) return;
  const bool publishes = releases(*order) || !task.at_release_fence.empty();
  std::size_t part = 0;
  for_each_part(access.bytes, [&](Address address, ByteMask bytes) {
    SyncObject* object =
        publishes ? &sync_object_at(thread, tile_, address) : find_sync_object(tile_, address);
    if (object == nullptr || part == written_.size()) return;
    object->atomic_bytes |= bytes;
    versions_before_[part] = object->version;
    written_[part++] = object;
    set_version(*object, SyncVersion::changing);
  });
}

void LockedAtomic::finish(AtomicEffect effect, Order order) {
  for (std::size_t part = 0; part < written_.size() && written_[part] != nullptr; part++) {
    if (effect == AtomicEffect::load) set_version(*written_[part], versions_before_[part]);
  }
  const Task& task = *thread_.task;
  if (effect != AtomicEffect::store && task.ignoring_synchronization == 0) read_clocks(order);
  if (task.ignoring_accesses == 0) record(effect);
  if (effect == AtomicEffect::load || written_[0] == nullptr) return;
  for (std::size_t part = 0; part < written_.size() && written_[part] != nullptr; part++) {
    SyncObject& object = *written_[part];
    write_clock(object, effect, order);
    if (object.version == SyncVersion::changing) set_version(object, versions_before_[part]);
  }
  if (releases(order)) tick(thread_);
}

void LockedAtomic::read_clocks(Order order) {
  Task& task = *thread_.task;
  for_each_part(access_.bytes, [&](Address address, ByteMask bytes) {
    for (const SyncObject* object = first_sync_object(tile_, address); object != nullptr;
         object = object->next) {
      if (((object->atomic_bytes | byte_mask(object->offset, 1)) & bytes) == 0) continue;
      if (task.clock.knows(object->origin)) continue;
      const bool now = acquires(order);
      (now ? task.clock : task.for_acquire_fence).join(object->clock, thread_.arena);
      seen_version(now ? task.acquired : task.acquired_for_fence, address) = object->version;
    }
  });
}

void LockedAtomic::record(AtomicEffect effect) {
  const bool write = effect != AtomicEffect::load;
  const SiteId site = site_for(thread_, access_, write);
  History history(thread_, tile_, access_.bytes.begin);
  for_each_part(access_.bytes, [&](Address address, ByteMask bytes) {
    history.add(granule_of(address), Record::atomic(thread_.task->stamp, site, bytes, write));
  });
}

void LockedAtomic::write_clock(SyncObject& object, AtomicEffect effect, Order order) {
  const Task& task = *thread_.task;
  if (releases(order)) {
    // An update continues the release sequence; if it acquired, it knows all of that already.
    if (effect == AtomicEffect::store || acquires(order)) {
      release_replacing_into(thread_, object);
    } else {
      release_into(thread_, object);
    }
    return;
  }
  // A store ends the release sequence. Before C++20, and in C, one by the releasing task does not.
  if (effect == AtomicEffect::store && object.last_releaser != task.number &&
      !object.clock.empty()) {
    object.clock.clear(thread_.arena);
    set_origin(object, Stamp::none);
    renew_version(thread_, object);
  }
  if (!task.at_release_fence.empty()) publish_into(thread_, object, task.at_release_fence);
}

bool ClockGlimpse::finish_load(Thread& thread, const AtomicAccess& access, Order order) const {
  Task& task = *thread.task;
  const std::size_t offset = raw(address_) % abi::granule_size;
  if (offset + access.bytes.size > abi::granule_size) return false;
  if (object_ != nullptr) {
    if (version_ == SyncVersion::changing || object_->next != nullptr ||
        !is_known(task, address_, version_, object_->origin, order) ||
        object_->version != version_) {
      return false;
    }
  }
  const Tile& tile = tile_of(address_);
  if (first_sync_object(tile, address_) != object_) return false;
  const Record load = Record::atomic(task.stamp, {}, byte_mask(offset, access.bytes.size), false);
  if (task.ignoring_accesses == 0 && !shadow_of(address_)->load().covers(load)) {
    access_granule(thread, address_, load, [&] { return site_for(thread, access, false); });
  }
  return true;
}

void atomic_fence(Order order) {
  if (order == Order::seq_cst) std::atomic_thread_fence(std::memory_order_seq_cst);
  const Entry entry;
  if (!entry || entry.task().ignoring_synchronization > 0) return;
  Thread& thread = entry.thread();
  Task& task = entry.task();
  if (acquires(order)) task.clock.join(task.for_acquire_fence, thread.arena);
  if (releases(order)) {
    task.at_release_fence.assign(task.clock, thread.arena);
    tick(thread);
  }
}

}  // namespace heddle::racert
