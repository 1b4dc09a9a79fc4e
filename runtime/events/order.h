// Happens-before edges. Each is carried by a clock, which is named by the address of any byte. The
// byte is not accessed.
#pragma once

#include "base/address.h"
#include "runtime/events/observers.h"

namespace heddle::runtime::events {

// What the running task has done happens before every later acquire of `clock`.
inline void release(const volatile void* clock) {
  if (checks_races()) race_engine().release(address_of(clock));
}

// The same, and earlier releases no longer count. ThreadSanitizer stores to this byte, so it must
// have no other use.
inline void release_replacing(char* clock) {
  if (checks_races()) race_engine().release_replacing(address_of(clock));
}

inline void acquire(const volatile void* clock) {
  if (checks_races()) race_engine().acquire(address_of(clock));
}

// A hint that the clock is soon to be used.
inline void expect_use(const volatile void* clock) {
  if (checks_races()) race_engine().prefetch_clock(address_of(clock));
}

inline void forget_clock(const volatile void* clock) {
  if (checks_races()) race_engine().forget_clock(address_of(clock));
}

// Everything that any task has done so far happens before what the running task does next. Slow.
inline void acquire_everything() {
  if (checks_races()) race_engine().acquire_everything();
}

}  // namespace heddle::runtime::events
