// The life of a lock of any kind. It has at least two bytes. Waiting for it is in waits.h.
#pragma once

#include <optional>

#include "base/address.h"
#include "runtime/events/observers.h"

namespace heddle::runtime::events {

// For a lock that needs no call to be initialized, before its first use. Another may have been at
// its address before.
inline void lock_is_new(const volatile void* lock) {
  if (checks_races()) race_engine().forget_lock_order(address_of(lock));
}

// These two count as writes, which race with an unordered use.

inline void lock_created(const volatile void* lock, Origin origin) {
  if (!checks_races()) return;
  race_engine().forget_lock_order(address_of(lock));
  race_engine().lock_created(address_of(lock), origin);
}

inline void lock_destroyed(const volatile void* lock, Origin origin) {
  if (!checks_races()) return;
  race_engine().forget_lock_order(address_of(lock));
  race_engine().lock_destroyed(address_of(lock), origin);
}

// Whether the running task is known to hold any.
[[gnu::always_inline]] inline bool holds_locks() {
  return checks_races() && race_engine().holds_locks();
}

// Before a form of locking that could wait for ever, and so be part of a deadlock. If the running
// task holds this very lock, it returns in which mode.
inline std::optional<LockMode> lock_awaited(const volatile void* lock, LockMode mode,
                                            Origin origin) {
  if (!holds_locks()) return std::nullopt;
  return race_engine().check_lock_order(address_of(lock), mode, origin);
}

// After a lock has succeeded. Exclusive locking may be recursive.
inline void lock_acquired(const volatile void* lock, LockMode mode, Origin origin) {
  if (checks_races()) race_engine().lock_acquired(address_of(lock), mode, origin);
}

// Before an unlock. False if the running task is not known to hold the lock: the caller then
// reports misuse, or calls doubt_holders(). Only ThreadSanitizer needs `mode`, so an interceptor,
// which may not know it, can leave it out.
[[nodiscard]] inline bool lock_releasing(const volatile void* lock, Origin origin,
                                         LockMode mode = LockMode::exclusive) {
  return !checks_races() || race_engine().lock_releasing(address_of(lock), mode, origin);
}

// From now on, neither holding the lock nor not holding it proves anything.
inline void doubt_holders(const volatile void* lock) {
  if (checks_races()) race_engine().doubt_holders(address_of(lock));
}

inline void lock_misused(const volatile void* lock, Misuse misuse, Origin origin) {
  if (checks_races()) race_engine().report_misuse(misuse, address_of(lock), origin);
}

}  // namespace heddle::runtime::events
