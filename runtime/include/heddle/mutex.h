// Locks that block the goroutine and not its thread. They work with std::lock_guard,
// std::unique_lock and std::shared_lock.
//
// As in Go, they are not recursive, and a goroutine other than the one that locked may unlock.
// Unlocking one that is not locked prints an error and ends the process with status 2.
#pragma once

#include <heddle/detail/abi.h>

namespace heddle {

// An exclusive lock. A goroutine that has waited for a millisecond is served before newcomers, so
// none starves.
class Mutex {
 public:
  constexpr Mutex() = default;
  Mutex(const Mutex&) = delete;
  Mutex& operator=(const Mutex&) = delete;

  // Blocks until the mutex is free, and takes it.
  void lock() noexcept { detail::lock_mutex(lock_); }

  // Takes the mutex if it can do so without blocking, and returns whether it did. A failure orders
  // nothing.
  [[nodiscard]] bool try_lock() noexcept { return detail::try_lock_mutex(lock_); }

  // Releases the mutex. This happens before the next lock() or successful try_lock() returns.
  void unlock() noexcept { detail::unlock_mutex(lock_); }

 private:
  detail::PlainLock lock_{};
};

// A lock that is held by one writer or by any number of readers. A waiting writer holds back new
// readers, and those readers then go before the next writer. A reader that calls lock_shared()
// again can therefore deadlock.
class RWMutex {
 public:
  constexpr RWMutex() = default;
  RWMutex(const RWMutex&) = delete;
  RWMutex& operator=(const RWMutex&) = delete;

  // Blocks until there is no reader or writer, and takes the lock for writing.
  void lock() noexcept { detail::lock_exclusive(lock_, true); }

  // Takes the lock for writing if it can do so without blocking, and returns whether it did. A
  // failure orders nothing.
  [[nodiscard]] bool try_lock() noexcept { return detail::lock_exclusive(lock_, false); }

  // Releases the write lock. This happens before the lock is next taken, in either mode.
  void unlock() noexcept { detail::unlock_exclusive(lock_); }

  // Blocks while a writer holds the lock or waits for it, and takes the lock for reading.
  void lock_shared() noexcept { detail::lock_shared(lock_, true); }

  // Takes the lock for reading if it can do so without blocking, and returns whether it did. A
  // failure orders nothing.
  [[nodiscard]] bool try_lock_shared() noexcept { return detail::lock_shared(lock_, false); }

  // Releases a read lock. This happens before the lock is next taken for writing. Readers are not
  // ordered with each other, so a write under a read lock is a race.
  void unlock_shared() noexcept { detail::unlock_shared(lock_); }

 private:
  detail::SharedLock lock_{};
};

}  // namespace heddle
