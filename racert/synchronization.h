// Happens-before edges. Each is carried by a clock that is named by an address: any byte of the
// program's memory, of the arena or of the runtime's globals. The byte itself is not accessed.
#pragma once

#include <cstdint>

#include "base/address.h"
#include "racert/origin.h"

namespace heddle::racert {

// What the running task has done happens before every later acquire of `address`.
void release(Address address);

// The same, and earlier releases of `address` no longer count.
void release_replacing(Address address);

void acquire(Address address);

// Begins to fetch the clock of `address`, which is soon to be used.
void prefetch_clock(Address address);

// Drops the clock of `address`.
void forget_clock(Address address);

// Everything that any task has done so far happens before what the running task does next. Slow.
void acquire_everything();

enum class LockMode : std::uint8_t { exclusive, shared };

// Initializing and destroying a lock are writes, which race with an unordered use.
void lock_created(Address lock, Origin origin);
void lock_destroyed(Address lock, Origin origin);

// After a successful lock. Exclusive locking may be recursive.
void lock_acquired(Address lock, LockMode mode, Origin origin);

// Before an unlock. The mode is that in which the lock is held. False if the running task does not
// hold it.
bool lock_releasing(Address lock, Origin origin);

// Returns whether any task holds an annotated lock exclusively. After lock_acquired(), `is_taken`
// says that the running task now does.
bool note_annotated_holder(Address lock, bool is_taken);

// Whether the running task holds `lock`, and how many times over.
unsigned lock_depth(Address lock);

}  // namespace heddle::racert
