// Waiting without libc. Usable inside malloc; in a signal handler only if the interrupted code
// cannot hold the same lock.
#pragma once

#include <atomic>
#include <cstdint>

namespace heddle::base {

// Sleeps while `word` holds `expected`. May return early.
void futex_wait(std::atomic<std::uint32_t>& word, std::uint32_t expected);
void futex_wake(std::atomic<std::uint32_t>& word, int waiters);

// One round of a wait for another thread: spins at first, then yields, then sleeps, so that a
// thread of lower priority also gets to finish.
class Backoff {
 public:
  void pause();

 private:
  unsigned rounds_ = 0;
};

class Lock {
 public:
  void lock() {
    std::uint32_t expected = unlocked;
    // Pairs with the release in unlock().
    if (!state_.compare_exchange_strong(expected, locked, std::memory_order_acquire)) wait();
  }

  void unlock() {
    // Pairs with the acquire in lock().
    if (state_.exchange(unlocked, std::memory_order_release) == contended) futex_wake(state_, 1);
  }

 private:
  static constexpr std::uint32_t unlocked = 0;
  static constexpr std::uint32_t locked = 1;
  static constexpr std::uint32_t contended = 2;

  void wait();

  std::atomic<std::uint32_t> state_{unlocked};
};

class [[nodiscard]] Hold {
 public:
  explicit Hold(Lock& lock) : lock_(lock) { lock_.lock(); }
  Hold(const Hold&) = delete;
  Hold& operator=(const Hold&) = delete;
  ~Hold() { lock_.unlock(); }

 private:
  Lock& lock_;
};

}  // namespace heddle::base
