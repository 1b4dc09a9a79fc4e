// Abseil's synchronization. Its namespace has the release in its name, hence the wildcards.
#include <algorithm>
#include <array>
#include <cstdint>
#include <string_view>

#include "base/arena.h"
#include "base/strings.h"
#include "runtime/events/order.h"
#include "runtime/events/process/critical_section.h"
#include "runtime/interpose/core/model.h"
#include "runtime/interpose/prebuilt/modelling.h"
#include "runtime/interpose/prebuilt/replacement.h"

namespace heddle::runtime {

constexpr const char* synchronization = "libabsl_synchronization.so";
constexpr const char* spinlock_wait = "libabsl_spinlock_wait.so";

// An absl::Duration or an absl::Time, which is passed in two registers.
struct Limit {
  std::int64_t high;
  std::uint32_t low;
};

// ---- Mutex --------------------------------------------------------------------------------------

HEDDLE_REPLACE_SYMBOL(synchronization, "_ZN4absl*5Mutex7TryLockEv", "absl::Mutex::TryLock", bool,
                      try_lock, void* mutex) {
  return after_library_lock(Call(), mutex, LockMode::exclusive, real::try_lock(mutex));
}

HEDDLE_REPLACE_SYMBOL(synchronization, "_ZN4absl*5Mutex13ReaderTryLockEv",
                      "absl::Mutex::ReaderTryLock", bool, try_lock_shared, void* mutex) {
  return after_library_lock(Call(), mutex, LockMode::shared, real::try_lock_shared(mutex));
}

HEDDLE_REPLACE_SYMBOL(synchronization, "_ZN4absl*5Mutex4LockEv", "absl::Mutex::Lock", void, lock,
                      void* mutex) {
  take_library_lock(Call(), real::try_lock, real::lock, mutex, LockMode::exclusive);
}

HEDDLE_REPLACE_SYMBOL(synchronization, "_ZN4absl*5Mutex10ReaderLockEv", "absl::Mutex::ReaderLock",
                      void, lock_shared, void* mutex) {
  take_library_lock(Call(), real::try_lock_shared, real::lock_shared, mutex, LockMode::shared);
}

HEDDLE_REPLACE_SYMBOL(synchronization, "_ZN4absl*5Mutex6UnlockEv", "absl::Mutex::Unlock", void,
                      unlock, void* mutex) {
  give_library_lock(Call(), mutex, [=] { real::unlock(mutex); });
}

HEDDLE_REPLACE_SYMBOL(synchronization, "_ZN4absl*5Mutex12ReaderUnlockEv",
                      "absl::Mutex::ReaderUnlock", void, unlock_shared, void* mutex) {
  give_library_lock(Call(), mutex, [=] { real::unlock_shared(mutex); });
}

// The guard holds a pointer to its mutex.
HEDDLE_REPLACE_SYMBOL(synchronization, "_ZN4absl*19ReleasableMutexLock7ReleaseEv",
                      "absl::ReleasableMutexLock::Release", void, release_guard, void** guard) {
  give_library_lock(Call(), *guard, [=] { real::release_guard(guard); });
}

// ---- Conditions ---------------------------------------------------------------------------------

HEDDLE_USE_SYMBOL(synchronization, "_ZN4absl*9ConditionC1EPFbPvES2_", void, construct_condition,
                  void* condition, bool (*function)(void*), void* argument);
HEDDLE_USE_SYMBOL(synchronization, "_ZNK4absl*9Condition4EvalEv", bool, evaluate,
                  const void* condition);

// Any task that is locking or unlocking a mutex may evaluate a waiter's condition, or the mutex's
// invariant. It holds the mutex then, though its events do not say so yet, or no longer.
class [[nodiscard]] HeldUnseen {
 public:
  HeldUnseen(const void* mutex, const void* callback) : mutex_(mutex) {
    events::acquire(callback);
    events::acquire(mutex);
  }
  HeldUnseen(const HeldUnseen&) = delete;
  HeldUnseen& operator=(const HeldUnseen&) = delete;
  ~HeldUnseen() { events::release(mutex_); }

 private:
  const void* mutex_;
};

// Abseil is given this in place of the program's condition.
class ObservedCondition {
 public:
  ObservedCondition(void* mutex, const void* condition) : mutex_(mutex), condition_(condition) {
    real::construct_condition(storage_.data(), evaluate, this);
    events::release(this);
  }
  ObservedCondition(const ObservedCondition&) = delete;
  ObservedCondition& operator=(const ObservedCondition&) = delete;
  ~ObservedCondition() { events::forget_clock(this); }

  [[nodiscard]] const void* get() const {
    return events::checks_races() ? storage_.data() : condition_;
  }

 private:
  static bool evaluate(void* argument) {
    const auto* self = static_cast<ObservedCondition*>(argument);
    const HeldUnseen held(self->mutex_, self);
    return real::evaluate(self->condition_);
  }

  void* mutex_;
  const void* condition_;
  std::array<void*, 16> storage_{};  // Far more than a Condition needs.
};

HEDDLE_REPLACE_SYMBOL(synchronization, "_ZN4absl*5Mutex24EnableInvariantDebuggingEPFvPvES2_",
                      "absl::Mutex::EnableInvariantDebugging", void, set_invariant, void* mutex,
                      void (*check)(void*), void* argument) {
  struct Invariant {
    void* mutex;
    void (*check)(void*);
    void* argument;
  };
  if (!events::checks_races() || check == nullptr)
    return real::set_invariant(mutex, check, argument);
  Invariant* invariant = nullptr;  // It is never freed, since the mutex's end is not seen.
  {
    const events::CriticalSection critical;
    invariant = base::create<Invariant>(mutex, check, argument);
  }
  events::release(invariant);
  const auto run = [](void* context) {
    const auto* given = static_cast<Invariant*>(context);
    const HeldUnseen held(given->mutex, given);
    given->check(given->argument);
  };
  real::set_invariant(mutex, run, invariant);
}

// The mutex is held afterwards, whether or not the time ran out. The forms without a limit ignore
// it, and their result means nothing.
template <class Take>
static bool lock_when(const Call& call, Take& take, LockMode mode, void* mutex,
                      const void* condition, Limit limit) {
  before_library_lock(call, mutex, mode);
  const ObservedCondition observed(mutex, condition);
  const bool holds = take(mutex, observed.get(), limit);
  after_library_lock(call, mutex, mode, true);
  return holds;
}

// `wait` gives up the mutex, and takes it again in the same mode.
template <class Wait>
static bool wait_with(const Call& call, void* mutex, Wait wait) {
  const LockMode mode =
      events::lock_awaited(mutex, LockMode::exclusive, call.origin()).value_or(LockMode::exclusive);
  return wait_with_library_lock(call, mutex, mode, wait);
}

#define HEDDLE_REPLACE_LOCK_WHEN(symbol, shown, name, mode)                                     \
  HEDDLE_REPLACE_SYMBOL(synchronization, "_ZN4absl*5Mutex" symbol, "absl::Mutex::" shown, bool, \
                        name, void* mutex, const void* condition, Limit limit) {                \
    return lock_when(Call(), real::name, LockMode::mode, mutex, condition, limit);              \
  }                                                                                             \
  static_assert(true)

HEDDLE_REPLACE_LOCK_WHEN("8LockWhenERKNS0_9ConditionE", "LockWhen", lock_when_ever, exclusive);
HEDDLE_REPLACE_LOCK_WHEN("19LockWhenWithTimeoutERKNS0_9ConditionENS0_8DurationE",
                         "LockWhenWithTimeout", lock_when_for, exclusive);
HEDDLE_REPLACE_LOCK_WHEN("20LockWhenWithDeadlineERKNS0_9ConditionENS0_4TimeE",
                         "LockWhenWithDeadline", lock_when_until, exclusive);
HEDDLE_REPLACE_LOCK_WHEN("14ReaderLockWhenERKNS0_9ConditionE", "ReaderLockWhen",
                         lock_shared_when_ever, shared);
HEDDLE_REPLACE_LOCK_WHEN("25ReaderLockWhenWithTimeoutERKNS0_9ConditionENS0_8DurationE",
                         "ReaderLockWhenWithTimeout", lock_shared_when_for, shared);
HEDDLE_REPLACE_LOCK_WHEN("26ReaderLockWhenWithDeadlineERKNS0_9ConditionENS0_4TimeE",
                         "ReaderLockWhenWithDeadline", lock_shared_when_until, shared);

#define HEDDLE_REPLACE_AWAIT(symbol, shown, name)                                               \
  HEDDLE_REPLACE_SYMBOL(synchronization, "_ZN4absl*5Mutex" symbol, "absl::Mutex::" shown, bool, \
                        name, void* mutex, const void* condition, Limit limit) {                \
    const ObservedCondition observed(mutex, condition);                                         \
    return wait_with(Call(), mutex, [&] { return real::name(mutex, observed.get(), limit); });  \
  }                                                                                             \
  static_assert(true)

HEDDLE_REPLACE_AWAIT("5AwaitERKNS0_9ConditionE", "Await", await);
HEDDLE_REPLACE_AWAIT("16AwaitWithTimeoutERKNS0_9ConditionENS0_8DurationE", "AwaitWithTimeout",
                     await_for);
HEDDLE_REPLACE_AWAIT("17AwaitWithDeadlineERKNS0_9ConditionENS0_4TimeE", "AwaitWithDeadline",
                     await_until);

#define HEDDLE_REPLACE_WAIT(symbol, shown, name)                                              \
  HEDDLE_REPLACE_SYMBOL(synchronization, "_ZN4absl*7CondVar" symbol, "absl::CondVar::" shown, \
                        bool, name, void* variable, void* mutex, Limit limit) {               \
    return wait_with(Call(), mutex, [=] { return real::name(variable, mutex, limit); });      \
  }                                                                                           \
  static_assert(true)

HEDDLE_REPLACE_WAIT("4WaitEPNS0_5MutexE", "Wait", wait);
HEDDLE_REPLACE_WAIT("15WaitWithTimeoutEPNS0_5MutexENS0_8DurationE", "WaitWithTimeout", wait_for);
HEDDLE_REPLACE_WAIT("16WaitWithDeadlineEPNS0_5MutexENS0_4TimeE", "WaitWithDeadline", wait_until);

// ---- Notification -------------------------------------------------------------------------------

// HasBeenNotified() is inline, and loads the flag.
struct Notification {
  void* mutex;
  bool flag;
};

static bool after_notification(const Notification* notification, bool is_notified) {
  if (is_notified) events::acquire(&notification->flag);
  return is_notified;
}

HEDDLE_REPLACE_SYMBOL(synchronization, "_ZN4absl*12Notification6NotifyEv",
                      "absl::Notification::Notify", void, notify, Notification* notification) {
  events::release(&notification->flag);
  real::notify(notification);
}

HEDDLE_REPLACE_SYMBOL(synchronization, "_ZNK4absl*12Notification19WaitForNotificationEv",
                      "absl::Notification::WaitForNotification", void, await_notification,
                      Notification* notification) {
  real::await_notification(notification);
  after_notification(notification, true);
}

HEDDLE_REPLACE_SYMBOL(synchronization,
                      "_ZNK4absl*12Notification30WaitForNotificationWithTimeoutENS0_8DurationE",
                      "absl::Notification::WaitForNotificationWithTimeout", bool,
                      await_notification_for, Notification* notification, Limit limit) {
  return after_notification(notification, real::await_notification_for(notification, limit));
}

HEDDLE_REPLACE_SYMBOL(synchronization,
                      "_ZNK4absl*12Notification31WaitForNotificationWithDeadlineENS0_4TimeE",
                      "absl::Notification::WaitForNotificationWithDeadline", bool,
                      await_notification_until, Notification* notification, Limit limit) {
  return after_notification(notification, real::await_notification_until(notification, limit));
}

// ---- Counters, barriers and call_once. The first two may be freed as soon as they let go. -------

HEDDLE_REPLACE_SYMBOL(synchronization, "_ZN4absl*15BlockingCounter14DecrementCountEv",
                      "absl::BlockingCounter::DecrementCount", bool, count_down, void* counter) {
  events::release(clock_for(counter));
  const bool was_last = real::count_down(counter);
  if (was_last) events::acquire(clock_for(counter));
  return was_last;
}

HEDDLE_REPLACE_SYMBOL(synchronization, "_ZN4absl*15BlockingCounter4WaitEv",
                      "absl::BlockingCounter::Wait", void, await_zero, void* counter) {
  real::await_zero(counter);
  events::acquire(clock_for(counter));
}

HEDDLE_REPLACE_SYMBOL(synchronization, "_ZN4absl*7Barrier5BlockEv", "absl::Barrier::Block", bool,
                      arrive, void* barrier) {
  events::release(clock_for(barrier));
  const bool is_last_out = real::arrive(barrier);
  events::acquire(clock_for(barrier));
  return is_last_out;
}

// The rest of call_once is inline. Another library may have a copy of it, which releases unseen.
HEDDLE_REPLACE_SYMBOL(spinlock_wait,
                      "_ZN4absl*13base_internal12SpinLockWaitEPSt6atomicIjEiPKNS1_"
                      "22SpinLockWaitTransitionENS1_14SchedulingModeE",
                      "absl::call_once", std::uint32_t, await_once, void* word, int count,
                      const void* transitions, int mode) {
  const InLibrary crossing(real::await_once);
  const std::uint32_t old = real::await_once(word, count, transitions, mode);
  events::acquire(word);
  return old;
}

namespace {

// The others have atomics, or use libraries that do, only for their own caches and logging.
constexpr auto sonames = std::to_array<std::string_view>(
    {synchronization, spinlock_wait, "libabsl_city.so", "libabsl_hash.so", "libabsl_int128.so",
     "libabsl_low_level_hash.so", "libabsl_raw_hash_set.so", "libabsl_str_format_internal.so",
     "libabsl_strings.so", "libabsl_throw_delegate.so", "libabsl_time.so"});

// What else a program calls for the classes above.
constexpr auto quiet_parts = std::to_array<std::string_view>(
    {"9ConditionC", "9Condition4Eval", "7CondVar6Signal", "7CondVar9SignalAll", "7CondVarD",
     "5MutexD", "Assert", "12NotificationD", "15BlockingCounterC"});

bool is_opaque(std::string_view soname, std::string_view function) {
  if (soname.starts_with(spinlock_wait)) return true;
  const auto is_part = [=](std::string_view part) { return base::contains(function, part); };
  return soname.starts_with(synchronization) && std::ranges::none_of(quiet_parts, is_part);
}

}  // namespace

HEDDLE_MODEL(.libraries = sonames, .is_opaque = is_opaque);

}  // namespace heddle::runtime
