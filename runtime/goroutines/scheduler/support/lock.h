// The runtime's locks. They are held briefly, never across a switch, and never by a thread that the
// runtime preempts, so they spin.
#pragma once

#include <atomic>
#include <cstdint>

#include "base/fatal.h"

namespace heddle::goroutines {

// A thread takes locks in this order. Only channels may be held together, in order of address.
enum class Rank : std::uint8_t {
  timers,
  context,
  channel,
  wait_queue,
  turns,
  worker,
  processors,
  global_queue,
  pool,
};

// The checked flavour calls these.
void note_locking(Rank rank);
void note_unlocking(Rank rank);
void check_no_lock_is_held();

void wait_for_lock(std::atomic<bool>& locked);

template <Rank rank>
class Lock {
 public:
  void lock() {
    if constexpr (base::checked_build) note_locking(rank);
    if (locked_.exchange(true)) [[unlikely]] {
      wait_for_lock(locked_);
    }
  }

  // It touches nothing after the store, so the next holder may free the lock.
  void unlock() {
    if constexpr (base::checked_build) note_unlocking(rank);
    locked_.store(false, std::memory_order_release);  // Pairs with the exchange in lock().
  }

 private:
  std::atomic<bool> locked_ = false;
};

template <Rank rank>
class [[nodiscard]] Hold {
 public:
  explicit Hold(Lock<rank>& lock) : lock_(lock) { lock_.lock(); }
  Hold(const Hold&) = delete;
  Hold& operator=(const Hold&) = delete;
  ~Hold() { lock_.unlock(); }

 private:
  Lock<rank>& lock_;
};

// A value that one thread at a time changes and that others may glance at. It orders nothing: a
// reader either takes it for a hint, or has order from elsewhere.
template <class T>
class Relaxed {
 public:
  constexpr Relaxed(T value = {}) : value_(value) {}  // NOLINT(google-explicit-constructor)

  // NOLINTNEXTLINE(google-explicit-constructor)
  operator T() const { return value_.load(std::memory_order_relaxed); }
  T operator->() const { return *this; }
  Relaxed& operator=(T value) {
    value_.store(value, std::memory_order_relaxed);
    return *this;
  }
  void operator+=(T amount) { *this = *this + amount; }
  void operator-=(T amount) { *this = *this - amount; }

 private:
  std::atomic<T> value_;
};

}  // namespace heddle::goroutines
