// What the models of libraries have in common.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <type_traits>

#include "base/hash.h"
#include "runtime/events/locks.h"
#include "runtime/events/order.h"
#include "runtime/events/process/libraries.h"
#include "runtime/events/waits.h"
#include "runtime/interpose/core/call.h"
#include "runtime/interpose/prebuilt/replacement.h"
#include "runtime/shuffle/pauses.h"

namespace heddle::runtime {

using events::LockMode;

// A clock for an object that may be freed before the acquire, or for a value that is no address.
// Few keys share one, and those only add order.
inline const char* clock_for(const volatile void* object, const volatile void* item = nullptr) {
  static constinit std::array<char, 1 << 18> clocks{};
  return &clocks[base::mix(raw(address_of(object)), raw(address_of(item))) % clocks.size()];
}

// One of several clocks of an object.
template <class Role>
  requires std::is_enum_v<Role>
const char* clock_for(const volatile void* object, Role role) {
  return clock_for(object, pointer_to(Address{~static_cast<std::uintptr_t>(role)}));
}

// A member of a library's object, whose layout is part of the library's ABI.
template <class T>
T field_at(const void* object, std::size_t offset) {
  return *pointer_to<const T>(address_of(object) + offset);
}

// The running task is inside the opaque library that holds `function`, if one does, for as long as
// this lives. It surrounds a call whose order the model describes only in part.
class [[nodiscard]] InLibrary {
 public:
  template <class Function>
  explicit InLibrary(const Replaced<Function>& function)
      : InLibrary(pc_of(function.replacement.real)) {}
  explicit InLibrary(Pc function) {
    if (!events::checks_races() || events::running_library() != events::LibraryId::none) return;
    const events::LibraryId library = events::opaque_library_at(function);
    has_entered_ = library != events::LibraryId::none;
    if (has_entered_) events::enter_library(library);
  }
  InLibrary(const InLibrary&) = delete;
  InLibrary& operator=(const InLibrary&) = delete;
  ~InLibrary() {
    if (events::checks_races() && has_entered_) events::leave_library();
  }

 private:
  bool has_entered_ = false;
};

// Enters that library, and comes out at once.
template <class Function>
void cross(const Replaced<Function>& function) {
  const InLibrary crossing(function);
}

// Surrounds a callback all of whose order the model describes, so that it is no crossing.
class [[nodiscard]] ModelledCallback {
 public:
  ModelledCallback() {
    if (events::checks_races())
      library_ = events::exchange_running_library(events::LibraryId::none);
  }
  ModelledCallback(const ModelledCallback&) = delete;
  ModelledCallback& operator=(const ModelledCallback&) = delete;
  ~ModelledCallback() {
    if (events::checks_races()) events::exchange_running_library(library_);
  }

 private:
  events::LibraryId library_{};
};

// These two act when their scope ends. In a file that is compiled with exceptions, that may be by
// one.

class [[nodiscard]] ReleaseAtEnd {
 public:
  explicit ReleaseAtEnd(const volatile void* clock) : clock_(clock) {}
  ReleaseAtEnd(const ReleaseAtEnd&) = delete;
  ReleaseAtEnd& operator=(const ReleaseAtEnd&) = delete;
  ~ReleaseAtEnd() { events::release(clock_); }

 private:
  const volatile void* clock_;
};

class [[nodiscard]] AcquireAtEnd {
 public:
  explicit AcquireAtEnd(const volatile void* clock) : clock_(clock) {}
  AcquireAtEnd(const AcquireAtEnd&) = delete;
  AcquireAtEnd& operator=(const AcquireAtEnd&) = delete;
  ~AcquireAtEnd() { events::acquire(clock_); }

 private:
  const volatile void* clock_;
};

// ---- A library's locks. If one sleeps through syscall(), that times the wait for the block
// profile.

// The order in which another prebuilt library takes them is not the user's to mend.
inline void before_library_lock(const Call& call, const void* lock, LockMode mode) {
  shuffle::point(call.caller());
  if (events::holds_locks() && call.is_checked()) events::lock_awaited(lock, mode, call.origin());
}

inline bool after_library_lock(const Call& call, const void* lock, LockMode mode, bool is_taken) {
  if (is_taken) events::lock_acquired(lock, mode, call.origin());
  return is_taken;
}

template <class Attempt, class Take, class Lock>
[[gnu::always_inline]] inline void take_library_lock(const Call& call, Attempt& attempt, Take& take,
                                                     Lock* lock, LockMode mode) {
  before_library_lock(call, lock, mode);
  if (!events::are_waits_timed()) {
    take(lock);
  } else if (!attempt(lock)) {
    const events::Contending<events::Waiters::block_their_threads> contending(lock);
    take(lock);
  }
  after_library_lock(call, lock, mode, true);
}

template <class Unlock>
[[gnu::always_inline]] inline void give_library_lock(const Call& call, const void* lock,
                                                     Unlock unlock) {
  shuffle::point(call.caller());
  if (!events::lock_releasing(lock, call.origin())) events::doubt_holders(lock);
  const events::HandOver<events::Waiters::block_their_threads> hand_over(lock);
  unlock();
}

// `wait` gives up the lock, and takes it again in `mode`.
template <class Wait>
auto wait_with_library_lock(const Call& call, const void* lock, LockMode mode, Wait wait) {
  give_library_lock(call, lock, [] {});
  const auto result = wait();
  after_library_lock(call, lock, mode, true);
  return result;
}

inline void replace_library_lock(const Call& call, const void* lock) {
  call.perform([=](events::Origin origin) { events::lock_destroyed(lock, origin); });
}

}  // namespace heddle::runtime
