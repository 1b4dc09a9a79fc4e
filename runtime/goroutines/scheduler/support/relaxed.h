#pragma once

#include <atomic>

namespace heddle::goroutines {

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
