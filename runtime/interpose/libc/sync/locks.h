// The events of a lock, for the files that intercept one kind or another.
#pragma once

#include <cerrno>

#include "runtime/events.h"
#include "runtime/interpose/core/call.h"
#include "runtime/interpose/core/cxx_library.h"
#include "runtime/interpose/core/interceptor.h"
#include "runtime/interpose/libc/sync/lock_misuse.h"
#include "runtime/shuffle/pauses.h"

namespace heddle::runtime {

namespace real {
extern Real<int(pthread_mutex_t*)> pthread_mutex_lock;
extern Real<int(pthread_mutex_t*)> pthread_mutex_unlock;
}  // namespace real

// Each of these that returns an int returns the result of the real function: zero on success.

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
  forget_order_of(lock);
  call.perform([=](events::Origin origin) { events::lock_created(address_of(lock), origin); });
  return error;
}

template <class Lock, class Destroy>
int destroy_lock(const Call& call, Lock* lock, Destroy& destroy) {
  check_destroy(lock, call.origin());
  if (const int error = destroy(lock); error != 0) return error;
  forget_order_of(lock);
  call.perform([=](events::Origin origin) { events::lock_destroyed(address_of(lock), origin); });
  return 0;
}

template <class Lock>
[[gnu::always_inline]] inline void before_unlock(const Call& call, Lock* lock) {
  shuffle::point(call.caller());
  if (is_cxx_library_lock(lock, call.caller())) return;
  if (!events::lock_releasing(address_of(lock), call.origin())) [[unlikely]] {
    check_unheld_unlock(lock, call.origin());
  }
}

}  // namespace heddle::runtime
