// A channel, for select and for the channels of timers and contexts.
//
// `lock` guards everything. The Relaxed members may be read without it, to see that an operation
// would block. An operation joins a queue in the same hold of the lock in which it has found that
// it cannot go on, and each later operation looks at that queue first. So receivers wait only while
// the buffer is empty, senders only while it is full, and nobody on a closed channel.
//
// Whoever claims a waiter completes its operation, on its behalf, and then readies it. The waiters
// of one select share `winner`, which only one claim can set. A goroutine that wakes from a send or
// a receive never touches the channel again.
#pragma once

#include <heddle/detail/abi.h>

#include <atomic>
#include <new>

#include "runtime/goroutines/scheduler/state/goroutine.h"
#include "runtime/goroutines/scheduler/support/objects.h"
#include "runtime/goroutines/scheduler/support/relaxed.h"
#include "runtime/goroutines/scheduler/support/spin_lock.h"

namespace heddle::goroutines {

// A blocked operation (Go's sudog), on its goroutine's stack.
struct ChannelWaiter {
  Goroutine* goroutine;
  void* element;
  std::atomic<ChannelWaiter*>* winner;  // Shared by the cases of a select; else null.
  ChannelWaiter* next = nullptr;
  ChannelWaiter* previous = nullptr;
  detail::Outcome outcome = detail::Outcome::done;
  bool is_queued = false;
};

class WaiterQueue {
 public:
  [[nodiscard]] bool empty() const { return head_ == nullptr; }

  void push(ChannelWaiter& waiter) {
    waiter.is_queued = true;
    waiter.previous = std::exchange(tail_, &waiter);
    if (waiter.previous == nullptr) {
      head_ = &waiter;
    } else {
      waiter.previous->next = &waiter;
    }
  }

  void remove(ChannelWaiter& waiter) {
    waiter.is_queued = false;
    (waiter.next == nullptr ? tail_ : waiter.next->previous) = waiter.previous;
    if (waiter.previous == nullptr) {
      head_ = waiter.next;
    } else {
      waiter.previous->next = waiter.next;
    }
  }

  // The first whose select has not been won by another case, or null.
  ChannelWaiter* claim() {
    while (ChannelWaiter* waiter = head_) {
      remove(*waiter);
      ChannelWaiter* none = nullptr;
      if (waiter->winner == nullptr || waiter->winner->compare_exchange_strong(none, waiter)) {
        return waiter;
      }
    }
    return nullptr;
  }

 private:
  Relaxed<ChannelWaiter*> head_;
  ChannelWaiter* tail_ = nullptr;
};

}  // namespace heddle::goroutines

struct heddle::detail::Channel {
  goroutines::SpinLock<base::LockRank::channel> lock;
  goroutines::Relaxed<bool> is_closed;  // To a race engine, sends read this and close writes it.
  bool is_fed_by_timer = false;
  bool is_orphaned = false;   // No handle is left, so the last select is to destroy it.
  std::uint32_t selects = 0;  // Those that are blocked on it, and will lock it once more.
  goroutines::Relaxed<std::size_t> count;
  std::size_t head = 0;
  goroutines::WaiterQueue receivers;
  goroutines::WaiterQueue senders;

  std::size_t capacity = 0;
  Type element{};
  char* buffer = nullptr;
  const void* close_clock = nullptr;
  std::atomic<std::size_t> references = 1;

  // Runs inside the runtime when the last handle goes. It may return a channel to be released.
  Channel* (*finalize)(Channel& channel) = nullptr;

  [[nodiscard]] char* slot(std::size_t index) const { return buffer + (index * element.size); }

  // Clocks that are closer than this share one list and one lock in the engine.
  static constexpr std::size_t clock_spacing = 8;

  // Under a race engine, each slot has two clocks, and an unbuffered channel has one slot.
  [[nodiscard]] char* sent_clock(std::size_t index) const {
    return slot(std::max<std::size_t>(capacity, 1)) + (2 * clock_spacing * index);
  }
  [[nodiscard]] char* received_clock(std::size_t index) const {
    return sent_clock(index) + clock_spacing;
  }

  [[nodiscard]] bool may_send() const {
    return count < capacity || !receivers.empty() || is_closed;
  }
  [[nodiscard]] bool may_receive() const { return count > 0 || !senders.empty() || is_closed; }
};

namespace heddle::goroutines {

// Memory for a record of `size` bytes and its buffer, or null. Call it outside the runtime.
void* allocate_channel(std::size_t size, const detail::Type& element, std::size_t capacity);
void initialize_channel(detail::Channel& channel, std::size_t size, const detail::Type& element,
                        std::size_t capacity);

// `Kind` has Channel as its first base.
template <class Kind>
Kind& create_channel(const detail::Type& element, std::size_t capacity) {
  void* memory = allocate_channel(sizeof(Kind), element, capacity);
  if (memory == nullptr) base::fatal("out of memory: cannot allocate a channel.");
  Kind& channel = *new (memory) Kind;
  initialize_channel(channel, sizeof(Kind), element, capacity);
  return channel;
}

// Outside the runtime, when nothing refers to the channel.
void destroy_channel(detail::Channel& channel);

// These three need the lock. The caller readies `woken` after unlocking.
detail::Outcome try_send(detail::Channel& channel, void* value, Goroutine*& woken);
detail::Outcome try_receive(detail::Channel& channel, void* storage, Goroutine*& woken);
// Those who find it closed acquire `clock`.
void close_channel(detail::Channel& channel, const void* clock, GoroutineList& woken);

}  // namespace heddle::goroutines
