// Locks that park the goroutine rather than its thread. As in Go they are not recursive, and any
// goroutine may unlock. Unlocking one that is not locked ends the process with an error.
#pragma once

#include <heddle/detail/abi.h>

namespace heddle {

// A goroutine that has waited for a millisecond is served before newcomers.
class Mutex {
 public:
  constexpr Mutex() = default;
  Mutex(const Mutex&) = delete;
  Mutex& operator=(const Mutex&) = delete;

  void lock() noexcept { detail::lock_mutex(lock_); }
  [[nodiscard]] bool try_lock() noexcept { return detail::try_lock_mutex(lock_); }
  void unlock() noexcept { detail::unlock_mutex(lock_); }

 private:
  detail::PlainLock lock_{};
};

// A waiting writer holds back new readers, and those readers go before the next writer.
class RWMutex {
 public:
  constexpr RWMutex() = default;
  RWMutex(const RWMutex&) = delete;
  RWMutex& operator=(const RWMutex&) = delete;

  void lock() noexcept { detail::lock_exclusive(lock_, true); }
  [[nodiscard]] bool try_lock() noexcept { return detail::lock_exclusive(lock_, false); }
  void unlock() noexcept { detail::unlock_exclusive(lock_); }

  void lock_shared() noexcept { detail::lock_shared(lock_, true); }
  [[nodiscard]] bool try_lock_shared() noexcept { return detail::lock_shared(lock_, false); }
  void unlock_shared() noexcept { detail::unlock_shared(lock_); }

 private:
  detail::SharedLock lock_{};
};

}  // namespace heddle
