// The semaphore table: a queue of waiters for any address, so that a lock needs only a few bits of
// its own. All of it needs a Scope.
//
// An address is only a key, and is never read through. What is waited for is tested while the
// WaitQueue is held, and whoever changes it holds the WaitQueue afterwards, so no wake-up is lost.
//
// A Waiter is arriving, then queued, then asleep, and its own goroutine takes those steps. A waker
// or its timer ends the wait at any of them. Each step is under the WaitQueue, so only one of the
// two does, and it readies the goroutine only if that had fallen asleep.
#pragma once

#include <array>

#include "runtime/goroutines/scheduler/state/goroutine.h"
#include "runtime/goroutines/time/timer_heap.h"

namespace heddle::goroutines {

struct Bucket;

// One wait. Construct it before the WaitQueue is held; a deadline needs a running scheduler.
class Waiter : Timer {
 public:
  explicit Waiter(const void* address, Instant deadline = Instant::never);
  Waiter(const Waiter&) = delete;
  Waiter& operator=(const Waiter&) = delete;
  ~Waiter();

  [[nodiscard]] bool has_timed_out() const { return stage_ == Stage::timed_out; }

  // For the waiter and its waker to use.
  Instant since{};
  bool is_granted = false;

 private:
  friend class WaitQueue;

  enum class Stage : std::uint8_t { arriving, queued, asleep, woken, timed_out };

  static void time_out(Timer& timer, Instant time);

  Stage stage_ = Stage::arriving;
  const void* address_;
  Goroutine* goroutine_;
  TimerHeap* heap_ = nullptr;
  Waiter* next_ = nullptr;  // In a ring.
  Waiter* previous_ = nullptr;
  std::array<Waiter*, 2> children_{};  // Of the first in a ring: those of other addresses.
};

// Holds the queue's lock while it lives, and then readies those that were woken.
class [[nodiscard]] WaitQueue {
 public:
  enum class Place : std::uint8_t { back, front };

  explicit WaitQueue(const void* address);
  WaitQueue(const WaitQueue&) = delete;
  WaitQueue& operator=(const WaitQueue&) = delete;
  ~WaitQueue();

  [[nodiscard]] bool empty() const { return *find() == nullptr; }

  // Both do nothing to a waiter that is already woken or timed out. sleep() gives up the lock, so
  // it is the last call.
  void push(Waiter& waiter, Place place = Place::back);
  void sleep(Waiter& waiter, WaitReason reason);

  void wait(Waiter& waiter, WaitReason reason, Place place = Place::back) {
    push(waiter, place);
    sleep(waiter, reason);
  }

  // The waiter, which stays valid while this lives; or null.
  Waiter* wake_first();
  void wake_all() {
    while (wake_first() != nullptr) {
    }
  }

 private:
  friend class Waiter;

  [[nodiscard]] Waiter** find() const;
  void finish(Waiter& waiter, Waiter::Stage stage);
  static void replace_first(Waiter** link, Waiter* successor);

  const void* address_;
  std::uint64_t hash_;
  Bucket* bucket_;  // Null once it has been given up.
  GoroutineList woken_;
};

}  // namespace heddle::goroutines
