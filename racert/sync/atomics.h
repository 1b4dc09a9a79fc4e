// Atomic operations of the program: performed, checked against plain accesses, and given the order
// of the C++ memory model.
//
// A value and its clock change together under the granule's lock. A load whose Glimpse of the clock
// holds from before to after therefore needs no lock to know which clock goes with its value.
//
// A relaxed operation on a granule that has no clock takes no lock. A first release creates the
// clock before it stores its value, so an operation that read that value finds the clock when it
// looks again afterwards, and waits for its lock. An operation on two granules always locks both,
// the lower first: were it to take the lower one only on that second look, it could deadlock with
// the releaser.
#pragma once

#include <algorithm>
#include <optional>

#include "racert/libraries/crossing.h"
#include "racert/origin.h"
#include "racert/report/checking.h"
#include "racert/shadow/covered.h"
#include "racert/sync/raw_atomics.h"
#include "racert/sync/sync_object.h"

namespace heddle::racert {

enum class AtomicEffect : std::uint8_t { load, store, update };

struct AtomicAccess {
  AddressRange bytes;
  Origin origin;
};

// Holds the locks of the operation's granules, at most `Parts` of them, around it.
template <std::size_t Parts>
class [[nodiscard]] LockedAtomic {
 public:
  // `order` is that with which the operation may write, or none for a load.
  LockedAtomic(Thread& thread, const AtomicAccess& access, std::optional<abi::Order> order);

  void finish(AtomicEffect effect, abi::Order order);

 private:
  void read_clocks(const LockedGranule& granule, Address address, ByteMask bytes, abi::Order order);
  void write_clock(SyncObject& object, AtomicEffect effect, abi::Order order);

  Thread& thread_;
  const AtomicAccess& access_;

  // Of 16 bytes, each half has its own clock, so that an operation on one half meets it.
  struct Part {
    LockedGranule granule;
    SyncObject* written = nullptr;
  };
  std::array<Part, Parts> parts_;
};

extern template class LockedAtomic<1>;
extern template class LockedAtomic<2>;

// `operation` takes the LockedAtomic, and finishes it.
template <class T, class Operation>
[[gnu::always_inline]] inline T with_locks(Thread& thread, const AtomicAccess& access,
                                           std::optional<abi::Order> order, Operation operation) {
  if ((raw(access.bytes.begin) % abi::granule_size) + sizeof(T) <= abi::granule_size) [[likely]] {
    return operation(LockedAtomic<1>(thread, access, order));
  }
  return operation(LockedAtomic<2>(thread, access, order));
}

// Call after reading the value, with a glimpse from before. False if the load must take the lock.
bool try_finish_load(Thread& thread, const Glimpse& glimpse, const AtomicAccess& access,
                     abi::Order order);

// For an access within one granule.
void record_atomic(Thread& thread, const AtomicAccess& access, bool write);

// Whether an operation with `order` has nothing to do with any clock, as that of a counter.
inline bool is_clockless(const Task& task, const AtomicAccess& access, abi::Order order) {
  return order == abi::Order::relaxed && task.at_release_fence.empty() &&
         (raw(access.bytes.begin) % abi::granule_size) + access.bytes.size <= abi::granule_size &&
         first_sync_object(access.bytes.begin) == nullptr;
}

// A task that spins on an exchange would keep the granule's lock from the one that it awaits.
inline void pause_if_spinning(Thread& thread, bool changed_nothing) {
  constexpr std::uint32_t most_pauses = 24;
  thread.pauses = changed_nothing ? std::min(thread.pauses + 1, most_pauses) : 0;
  for (std::uint32_t pause = 1; pause < thread.pauses; pause++) base::relax_cpu();
}

void atomic_fence(abi::Order order);

// An opaque library may use the atomics in a block that it has allocated, such as the count of a
// std::shared_ptr. An operation on one therefore counts as a crossing, for as long as this lives.
class [[nodiscard]] MaybeLibrarysAtomic {
 public:
  [[gnu::always_inline]] MaybeLibrarysAtomic(Thread& thread, const void* address, bool writes,
                                             abi::Order order) {
    if (all_library_groups != 0 && order != abi::Order::relaxed) [[unlikely]] {
      thread_ = begin(thread, address_of(address), writes, order);
    }
  }
  MaybeLibrarysAtomic(const MaybeLibrarysAtomic&) = delete;
  MaybeLibrarysAtomic& operator=(const MaybeLibrarysAtomic&) = delete;
  [[gnu::always_inline]] ~MaybeLibrarysAtomic() {
    if (thread_ != nullptr) [[unlikely]] {
      note_exit(*thread_, all_library_groups);
    }
  }

 private:
  static Thread* begin(Thread& thread, Address address, bool writes, abi::Order order);

  Thread* thread_ = nullptr;  // If it must come out afterwards.
};

// With the option force_seq_cst_atomics, every operation counts as sequentially consistent.
inline abi::Order as_checked(abi::Order order) {
  return checking.force_seq_cst_atomics ? abi::Order::seq_cst : order;
}

// Starts to fetch all that an operation will write, so that the waits overlap.
[[gnu::always_inline]] inline void prefetch_for_atomic_write(const void* address) {
  base::prefetch_for_write(address);
  base::prefetch_for_write(inline_shadow_of(address_of(address)));
  prefetch_home(address_of(address));
}

// A bad address must fault before the engine holds a lock, since the program may survive the fault.
inline void touch(const void* address) { (void)*static_cast<const volatile char*>(address); }

template <class T>
T atomic_load(T* address, abi::Order order, Origin origin) {
  order = as_checked(order);
  touch(address);
  const Entry entry;
  if (!entry) return raw_load(address);
  const MaybeLibrarysAtomic crossing(entry.thread(), address, false, order);
  const AtomicAccess access{.bytes = range_of(address, sizeof(T)), .origin = origin};
  if constexpr (sizeof(T) < sizeof(Wide)) {
    const Glimpse glimpse(access.bytes.begin);
    const T value = raw_load(address);
    if (try_finish_load(entry.thread(), glimpse, access, order)) return value;
  }
  return with_locks<T>(entry.thread(), access, std::nullopt, [&](auto locked) {
    const T value = raw_load(address);
    locked.finish(AtomicEffect::load, order);
    return value;
  });
}

template <class T>
void atomic_store(T* address, T value, abi::Order order, Origin origin) {
  order = as_checked(order);
  prefetch_for_atomic_write(address);
  touch(address);
  const Entry entry;
  if (!entry) return raw_store(address, value, order);
  const MaybeLibrarysAtomic crossing(entry.thread(), address, true,
                                     std::min(order, abi::Order::release));
  const AtomicAccess access{.bytes = range_of(address, sizeof(T)), .origin = origin};
  with_locks<T>(entry.thread(), access, order, [&](auto locked) {
    raw_store(address, value, order);
    locked.finish(AtomicEffect::store, order);
    return value;
  });
}

template <class T>
T atomic_update(T* address, T operand, abi::Update update, abi::Order order, Origin origin) {
  order = as_checked(order);
  prefetch_for_atomic_write(address);
  touch(address);
  const Entry entry;
  if (!entry) return raw_update(address, operand, update);
  const MaybeLibrarysAtomic crossing(entry.thread(), address, true, order);
  const AtomicAccess access{.bytes = range_of(address, sizeof(T)), .origin = origin};
  if (is_clockless(entry.task(), access, order)) {
    record_atomic(entry.thread(), access, true);
    const T old = raw_update(address, operand, update);
    // The value may be that of a first release, which came after the look for a clock.
    if (first_sync_object(access.bytes.begin) != nullptr) [[unlikely]] {
      LockedAtomic<1>(entry.thread(), access, std::nullopt).finish(AtomicEffect::load, order);
    }
    return old;
  }
  const T old = with_locks<T>(entry.thread(), access, order, [&](auto locked) {
    const T before = raw_update(address, operand, update);
    locked.finish(AtomicEffect::update, order);
    return before;
  });
  pause_if_spinning(entry.thread(), updated(old, operand, update) == old);
  return old;
}

template <class T>
T atomic_compare_exchange(T* address, T expected, T desired, abi::Order success, abi::Order failure,
                          Origin origin) {
  success = as_checked(success);
  failure = as_checked(failure);
  touch(address);
  const Entry entry;
  if (!entry) return raw_compare_exchange(address, expected, desired);
  const MaybeLibrarysAtomic crossing(entry.thread(), address, true, success);
  const AtomicAccess access{.bytes = range_of(address, sizeof(T)), .origin = origin};
  if constexpr (sizeof(T) < sizeof(Wide)) {
    // A task that spins on a failing exchange should not keep the lock from the one that it awaits.
    const Glimpse glimpse(access.bytes.begin);
    const T seen = raw_load(address);
    if (seen != expected && try_finish_load(entry.thread(), glimpse, access, failure)) return seen;
  }
  return with_locks<T>(entry.thread(), access, success, [&](auto locked) {
    const T old = raw_compare_exchange(address, expected, desired);
    if (old == expected) {
      locked.finish(AtomicEffect::update, success);
    } else {
      locked.finish(AtomicEffect::load, failure);
    }
    return old;
  });
}

}  // namespace heddle::racert
