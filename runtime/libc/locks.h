// The events of a lock, for the files that intercept one kind or another.
#pragma once

#include <cerrno>

#include "runtime/events.h"
#include "runtime/libc/call.h"
#include "runtime/libc/cxx_library.h"

namespace heddle::runtime {

// Each of these returns `error`, the result of the real function, which is zero on success.

inline int after_lock(const Call& call, const volatile void* lock, int error,
                      events::LockMode mode = events::LockMode::exclusive) {
  if (error != 0) [[unlikely]] {
    if (error != EOWNERDEAD) return error;
    events::acquire_everything();  // The last owner died, and so released nothing.
  }
  if (!is_cxx_library_lock(lock, call.caller())) {
    events::lock_acquired(address_of(lock), mode, call.origin());
  }
  return error;
}

inline int after_create(const Call& call, const volatile void* lock, int error) {
  if (error != 0) return error;
  call.perform([=](events::Origin origin) { events::lock_created(address_of(lock), origin); });
  return error;
}

inline int after_destroy(const Call& call, const volatile void* lock, int error) {
  if (error != 0) return error;
  call.perform([=](events::Origin origin) { events::lock_destroyed(address_of(lock), origin); });
  return error;
}

inline void before_unlock(const Call& call, const volatile void* lock) {
  if (!is_cxx_library_lock(lock, call.caller())) {
    events::lock_releasing(address_of(lock), call.origin());
  }
}

}  // namespace heddle::runtime
