// The queues of runnable goroutines.
//
// In the global queue, a push links the goroutine to `arrivals_` with one atomic step. Only the
// lock's holder takes from there, and it takes them all at once, so a push that retries cannot
// mistake one head for another. It raises `size_` first, so empty() is never true on their way
// over.
//
// In a local queue, only the processor's worker writes the ring and moves `tail_`, and it writes an
// entry before it moves `tail_` past it. Anyone may take: it reads the entries, and they are its
// own if it then moves `head_` past them. An entry is overwritten only after `head_` has passed it,
// so a taker that has read an overwritten one fails, and tries again. The run-next slot changes
// only by exchange. So each goroutine is taken exactly once.
#pragma once

#include <array>
#include <atomic>
#include <cstdint>

#include "runtime/goroutines/scheduler/state/goroutine.h"
#include "runtime/goroutines/scheduler/support/relaxed.h"
#include "runtime/goroutines/scheduler/support/spin_lock.h"

namespace heddle::goroutines {

// For those that no processor holds. Pushing takes no lock, and is a full fence.
class GlobalQueue {
 public:
  [[nodiscard]] bool empty() const { return arrivals_ == nullptr && size_ == 0; }
  [[nodiscard]] std::size_t size();

  void push(Goroutine& goroutine);
  void push(GoroutineList list);

  // A fair share for one of `takers`, and no more than `most`.
  GoroutineList take(std::size_t takers, std::size_t most);

 private:
  void admit_arrivals();

  alignas(base::cache_line_size) std::atomic<Goroutine*> arrivals_ = nullptr;  // The latest first.
  alignas(base::cache_line_size) SpinLock<base::LockRank::global_queue> lock_;
  GoroutineList list_;
  std::atomic<std::size_t> size_ = 0;  // Not 0 while goroutines move from `arrivals_` to `list_`.
};

extern constinit GlobalQueue global_queue;

// A processor's ring, and the slot for the goroutine that is to run next.
class LocalQueue {
 public:
  static constexpr std::uint32_t capacity = 256;

  [[nodiscard]] std::uint32_t ring_size() const {
    const std::uint32_t head = head_;
    return std::min(tail_ - head, capacity);
  }
  [[nodiscard]] bool has_next() const { return next_ != nullptr; }
  [[nodiscard]] bool empty() const { return !has_next() && ring_size() == 0; }

  // A full ring sends its older half to the global queue.
  void push(Goroutine& goroutine) {
    if (ring_size() == capacity) [[unlikely]] {
      spill();
    }
    const std::uint32_t tail = tail_;
    HEDDLE_DEBUG_CHECK(goroutine.state == State::runnable && tail - head_ < capacity);
    ring_[tail % capacity] = &goroutine;
    tail_.store(tail + 1, std::memory_order_release);  // Pairs with a taker's load.
  }

  // It is a full fence.
  void push_next(Goroutine& goroutine) {
    if (Goroutine* displaced = next_.exchange(&goroutine)) push(*displaced);
  }

  // Each returns null if there is none.
  Goroutine* pop_next() { return has_next() ? next_.exchange(nullptr) : nullptr; }
  Goroutine* pop_ring() {
    for (std::uint32_t head = head_; head != tail_;) {
      Goroutine* goroutine = ring_[head % capacity];
      if (head_.compare_exchange_weak(head, head + 1)) return goroutine;
    }
    return nullptr;
  }
  Goroutine* pop() {
    Goroutine* next = pop_next();
    return next != nullptr ? next : pop_ring();
  }

  // Moves the older half of the victim's ring here.
  void steal_from(LocalQueue& victim);

 private:
  using Batch = std::array<Goroutine*, capacity / 2>;

  std::uint32_t take_half(Batch& batch);
  void spill();

  alignas(base::cache_line_size) std::atomic<Goroutine*> next_ = nullptr;
  std::atomic<std::uint32_t> head_ = 0;
  std::atomic<std::uint32_t> tail_ = 0;
  alignas(base::cache_line_size) std::array<Relaxed<Goroutine*>, capacity> ring_{};
};

}  // namespace heddle::goroutines
