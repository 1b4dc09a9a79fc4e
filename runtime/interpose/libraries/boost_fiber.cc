// Boost.Fiber's locks, and the ends of its waits. boost_context.cc has its switches.
//
// Its conditions, channels and futures are templates on top of these. A switch to another fiber
// stays a crossing, since a scheduler may pass fibers between threads unseen.
#include <array>
#include <string_view>

#include "runtime/events/order.h"
#include "runtime/interpose/core/model.h"
#include "runtime/interpose/prebuilt/modelling.h"

namespace heddle::runtime {

constexpr const char* boost_fiber = "libboost_fiber.so";

#define HEDDLE_REPLACE_FIBER(symbol, shown, Result, name, ...)                                   \
  HEDDLE_REPLACE_SYMBOL(boost_fiber, "_ZN5boost6fibers" symbol, "boost::fibers::" shown, Result, \
                        name, __VA_ARGS__)

// The task is inside the library without having entered it. So the call crosses only if it
// switches, which is a visible release and acquire.
template <class Function, class... Arguments>
static bool call_quietly(Replaced<Function>& function, Arguments... arguments) {
  const events::LibraryId outer =
      events::exchange_running_library(events::opaque_library_at(pc_of(function.replacement.real)));
  const bool result = function(arguments...);
  events::exchange_running_library(outer);
  return result;
}

// ---- Mutexes. Those of their functions that return nothing are declared like the others. --------

#define HEDDLE_REPLACE_MUTEX(length, kind)                                                       \
  HEDDLE_REPLACE_FIBER(#length #kind "8try_lockEv", #kind "::try_lock", bool, try_##kind,        \
                       void* lock) {                                                             \
    return after_library_lock(Call(), lock, LockMode::exclusive,                                 \
                              call_quietly(real::try_##kind, lock));                             \
  }                                                                                              \
  HEDDLE_REPLACE_FIBER(#length #kind "4lockEv", #kind "::lock", bool, lock_##kind, void* lock) { \
    const Call call;                                                                             \
    before_library_lock(call, lock, LockMode::exclusive);                                        \
    call_quietly(real::lock_##kind, lock);                                                       \
    return after_library_lock(call, lock, LockMode::exclusive, true);                            \
  }                                                                                              \
  HEDDLE_REPLACE_FIBER(#length #kind "6unlockEv", #kind "::unlock", bool, unlock_##kind,         \
                       void* lock) {                                                             \
    give_library_lock(Call(), lock, [=] { call_quietly(real::unlock_##kind, lock); });           \
    return true;                                                                                 \
  }                                                                                              \
  static_assert(true)

HEDDLE_REPLACE_MUTEX(5, mutex);
HEDDLE_REPLACE_MUTEX(11, timed_mutex);
HEDDLE_REPLACE_MUTEX(15, recursive_mutex);
HEDDLE_REPLACE_MUTEX(21, recursive_timed_mutex);

#define HEDDLE_REPLACE_TIMED_LOCK(length, kind)                                            \
  HEDDLE_REPLACE_FIBER(#length #kind "15try_lock_until_*", #kind "::try_lock_until", bool, \
                       try_##kind##_until, void* lock, const void* end) {                  \
    return after_library_lock(Call(), lock, LockMode::exclusive,                           \
                              call_quietly(real::try_##kind##_until, lock, end));          \
  }                                                                                        \
  static_assert(true)

HEDDLE_REPLACE_TIMED_LOCK(11, timed_mutex);
HEDDLE_REPLACE_TIMED_LOCK(21, recursive_timed_mutex);

// ---- Waits --------------------------------------------------------------------------------------

// The templates take a spin lock with an inline atomic, and the library unlocks it after the
// switch. A std::unique_lock begins with a pointer to its lock.
HEDDLE_REPLACE_FIBER("7context7suspendERSt11unique_lock*", "context::suspend", void, suspend,
                     void* context, void** held) {
  events::release(*held);
  const InLibrary crossing(real::suspend);
  real::suspend(context, held);
}

HEDDLE_REPLACE_FIBER("7context10wait_until*RSt11unique_lockINS0_6detail13spinlock_ttasEE",
                     "context::wait_until", bool, wait_until, void* context, const void* end,
                     void** held) {
  events::release(*held);
  const InLibrary crossing(real::wait_until);
  return real::wait_until(context, end, held);
}

HEDDLE_REPLACE_FIBER("7barrier4waitEv", "barrier::wait", bool, arrive, void* barrier) {
  events::release(clock_for(barrier));
  const AcquireAtEnd others(clock_for(barrier));
  const InLibrary crossing(real::arrive);
  return real::arrive(barrier);
}

// Its result is returned through `result`.
HEDDLE_REPLACE_FIBER("7context9terminateEv", "context::terminate", void*, terminate, void* result,
                     void* context) {
  events::release(clock_for(context));
  const InLibrary crossing(real::terminate);
  return real::terminate(result, context);
}

// A fiber's handle begins with a pointer to its context. Joining may free that, through a callback.
HEDDLE_USE_SYMBOL(boost_fiber, "_ZN5boost6fibers7context4joinEv", void, await_end, void* context);
HEDDLE_USE_SYMBOL(boost_fiber, "_ZN5boost6fibers7context6activeEv", void*, running_context);

HEDDLE_REPLACE_FIBER("5fiber4joinEv", "fiber::join", void, join, void** handle) {
  const InLibrary crossing(real::join);
  if (void* const context = *handle; context != nullptr && context != real::running_context()) {
    real::await_end(context);
    events::acquire(clock_for(context));
  }
  real::join(handle);
}

constexpr auto sonames = std::to_array<std::string_view>({boost_fiber});

static bool is_opaque(std::string_view /*soname*/, std::string_view function) {
  return function != "_ZN5boost6fibers7context6activeEv";
}

HEDDLE_MODEL(.libraries = sonames, .is_opaque = is_opaque);

}  // namespace heddle::runtime
