#include "racert/sync/atomics.h"

#include <algorithm>

#include "racert/layout/blocks.h"
#include "racert/shadow/covered.h"
#include "racert/shadow/first_touch.h"

namespace heddle::racert {
namespace {

using abi::Order;

constexpr bool acquires(Order order) { return order != Order::relaxed && order != Order::release; }
constexpr bool releases(Order order) { return order >= Order::release; }

// Calls `function` with an index, an address and a mask for the first granules of `bytes`.
template <std::size_t Parts, class Function>
[[gnu::always_inline]] inline void for_each_part(AddressRange bytes, Function function) {
  const std::size_t offset = raw(bytes.begin) % abi::granule_size;
  const std::size_t first_size =
      Parts == 1 ? bytes.size : std::min(bytes.size, abi::granule_size - offset);
  [[clang::always_inline]] function(0, bytes.begin, byte_mask(offset, first_size));
  if (Parts > 1 && first_size < bytes.size) {
    function(1, bytes.begin + first_size,
             byte_mask(0, std::min(bytes.size - first_size, abi::granule_size)));
  }
}

// Whether an operation on `bytes` of the object's granule reads its clock.
bool orders(const SyncObject& object, ByteMask bytes) {
  return ((object.atomic_bytes | byte_mask(object.offset, 1)) & bytes) != 0;
}

// The clock that a load feeds.
Clock& clock_for(Task& task, Order order) {
  return acquires(order) ? task.clock : task.for_acquire_fence;
}

SyncVersion& seen_version(Task& task, Order order, Address address) {
  Task::SeenVersions& versions = acquires(order) ? task.acquired : task.acquired_for_fence;
  return versions[base::scatter(raw(address)) % versions.size()];
}

bool is_known(Task& task, Address address, SyncVersion version, Stamp origin, Order order) {
  return task.clock.knows(origin) || seen_version(task, order, address) == version ||
         seen_version(task, Order::acquire, address) == version;
}

constexpr std::uint32_t releaser_bit(std::uint32_t task) { return 1U << (task % 32); }

// A relaxed store ends every release sequence but, in C and before C++20, those that its own task
// began. The clock does not say which part came from whom, so it keeps what that task knows.
void keep_own_release_sequence(Thread& thread, SyncObject& object) {
  const Task& task = *thread.task;
  const std::uint32_t others = std::exchange(object.earlier_releasers, 0);
  const bool was_last = object.last_releaser == task.number;
  if (object.clock.empty() || (was_last && others == 0)) return;
  if (was_last || (others & releaser_bit(task.number)) != 0) {
    object.clock.keep_known_to(task.clock, thread.arena);
    object.last_releaser = task.number;
    set_origin(object, Stamp::unknowable);
  } else {
    object.clock.clear(thread.arena);
    set_origin(object, Stamp::none);
  }
  renew_version(thread, object);
}

template <std::size_t Parts>
[[gnu::always_inline]] inline void record(Thread& thread, const AtomicAccess& access, bool write) {
  const Task& task = *thread.task;
  if (task.ignoring_accesses > 0) return;
  const SiteId site =
      find_site(thread, access.origin, write ? AccessKind::atomic_write : AccessKind::atomic_read);
  for_each_part<Parts>(access.bytes, [&](std::size_t, Address address, ByteMask bytes) {
    add_access<Kind::atomic>(thread, address, Record::atomic(task.stamp, site, bytes, write));
  });
}

}  // namespace

template <std::size_t Parts>
LockedAtomic<Parts>::LockedAtomic(Thread& thread, const AtomicAccess& access,
                                  std::optional<Order> order)
    : thread_(thread), access_(access) {
  const Task& task = *thread.task;
  const bool writes = order && task.ignoring_synchronization == 0;
  // A relaxed counter needs no clock, and so no lock, until something is released through it.
  const bool needs_clock = !order || Parts > 1 ||
                           (writes && (*order != Order::relaxed || !task.at_release_fence.empty()));
  for_each_part<Parts>(access.bytes, [&](std::size_t index, Address address, ByteMask bytes) {
    Part& part = parts_[index];
    using enum LockedGranule::IfNone;
    part.granule.lock(thread, address, needs_clock ? create : skip);
    if (!writes) return;
    part.written =
        needs_clock ? &part.granule.object_at(thread, address) : part.granule.find(address);
    if (part.written != nullptr) part.written->atomic_bytes |= bytes;
  });
}

template <std::size_t Parts>
[[gnu::flatten]] void LockedAtomic<Parts>::finish(AtomicEffect effect, Order order) {
  const bool synchronizes = thread_.task->ignoring_synchronization == 0;
  if (effect != AtomicEffect::store && synchronizes) {
    for_each_part<Parts>(access_.bytes, [&](std::size_t index, Address address, ByteMask bytes) {
      LockedGranule& granule = parts_[index].granule;
      // The value may be that of a first release which came after the look for a clock.
      if (granule.first() == nullptr) granule.lock(thread_, address, LockedGranule::IfNone::skip);
      read_clocks(granule, address, bytes, order);
    });
  }
  record<Parts>(thread_, access_, effect != AtomicEffect::load);
  for (const Part& part : parts_) {
    if (part.written != nullptr && effect != AtomicEffect::load)
      write_clock(*part.written, effect, order);
  }
  if (effect != AtomicEffect::load && releases(order) && synchronizes) tick(thread_);
}

template <std::size_t Parts>
void LockedAtomic<Parts>::read_clocks(const LockedGranule& granule, Address address, ByteMask bytes,
                                      Order order) {
  Task& task = *thread_.task;
  for (const SyncObject* object = granule.first(); object != nullptr; object = object->next) {
    if (!orders(*object, bytes) ||
        is_known(task, address, object->version, object->origin, order)) {
      continue;
    }
    if (acquires(order)) {
      acquire_from(thread_, *object);
    } else {
      task.for_acquire_fence.join(object->clock, thread_.arena);
    }
    seen_version(task, order, address) = object->version;
  }
}

template <std::size_t Parts>
void LockedAtomic<Parts>::write_clock(SyncObject& object, AtomicEffect effect, Order order) {
  const Task& task = *thread_.task;
  if (effect == AtomicEffect::store && releases(order)) {
    object.earlier_releasers = 0;
    return release_replacing_into(thread_, object);
  }
  if (effect == AtomicEffect::store) keep_own_release_sequence(thread_, object);
  if (!releases(order) && task.at_release_fence.empty()) return;
  if (object.last_releaser != task.number && !object.clock.empty()) {
    object.earlier_releasers |= releaser_bit(object.last_releaser);
  }
  if (!releases(order)) return publish_into(thread_, object, task.at_release_fence);
  // An update continues every release sequence; if it acquired, it knows all of them already.
  acquires(order) ? release_replacing_into(thread_, object) : release_into(thread_, object);
}

[[gnu::flatten]] void record_atomic(Thread& thread, const AtomicAccess& access, bool write) {
  const Address address = access.bytes.begin;
  const ByteMask bytes = byte_mask(raw(address) % abi::granule_size, access.bytes.size);
  const Record record_now = Record::atomic(thread.task->stamp, {}, bytes, write);
  const Marks* const marks = thread.recent_marks.find(address);
  if (marks != nullptr && marks->latest[granule_of(address)].load().covers(record_now)) return;
  if (!shadow_of(address)->load().record().covers(record_now)) record<1>(thread, access, write);
}

template class LockedAtomic<1>;
template class LockedAtomic<2>;

[[gnu::flatten]] bool try_finish_load(Thread& thread, const Glimpse& glimpse,
                                      const AtomicAccess& access, Order order) {
  Task& task = *thread.task;
  const Address address = access.bytes.begin;
  const std::size_t offset = raw(address) % abi::granule_size;
  if (offset + access.bytes.size > abi::granule_size) return false;
  const SyncObject* const object = glimpse.object();
  if (object == nullptr || task.ignoring_synchronization > 0 ||
      !orders(*object, byte_mask(offset, access.bytes.size)) ||
      is_known(task, address, glimpse.version(), object->origin, order)) {
    if (!glimpse.is_current()) return false;
  } else {
    if (!glimpse.try_join_into(clock_for(task, order), thread.arena)) return false;
    seen_version(task, order, address) = glimpse.version();
  }
  record_atomic(thread, access, false);
  return true;
}

Thread* MaybeLibrarysAtomic::begin(Thread& thread, Address address, bool writes, Order order) {
  const std::optional<Block> block = block_at(address);
  if (!block || !block->info().is_opaque) return nullptr;
  if (writes && releases(order)) note_entry(thread, all_library_groups, LibraryId::none);
  return acquires(order) ? &thread : nullptr;
}

void atomic_fence(Order order) {
  if (order == Order::seq_cst) std::atomic_thread_fence(std::memory_order_seq_cst);
  const Entry entry;
  if (!entry || entry.task().ignoring_synchronization > 0) return;
  Thread& thread = entry.thread();
  Task& task = entry.task();
  if (acquires(order)) task.learn(task.for_acquire_fence, Stamp::unknowable, thread.arena);
  if (releases(order)) {
    task.at_release_fence.assign(task.clock, thread.arena);
    tick(thread);
  }
}

}  // namespace heddle::racert
