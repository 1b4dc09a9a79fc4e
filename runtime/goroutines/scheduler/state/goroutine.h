// A goroutine (Go's G). An ordinary thread that calls the runtime has one too, without a stack, so
// that everything that can wait is of one type.
//
//   free -> created -> runnable <-> running -> free        running <-> preempted
//                         ^-- waiting <--'
//
// At each moment a goroutine has one owner, and only that changes its state. The creator owns it
// until it is launched, and its thread while it runs or is preempted. Parking passes it to the
// queue or timer that it waits in, and whoever takes it out of there, under that lock, readies it.
// A runnable one belongs to a run queue, until a worker takes it out. So it is in one place at
// most, and never in none. An ordinary thread's record starts as running, and its sleeps skip
// runnable.
//
// Other threads read only its Relaxed and atomic members, or else hold it still through the gate
// (gate.h). The records are never unmapped, and are reused only as goroutines, so such a look is
// safe at any time. A goroutine may be made runnable before it has left its stack: `context` is
// null until it has.
#pragma once

#include <heddle/detail/abi.h>

#include <array>
#include <cstddef>
#include <utility>

#include "base/cpu.h"
#include "runtime/events/goroutines.h"
#include "runtime/goroutines/scheduler/state/stacks.h"
#include "runtime/goroutines/scheduler/state/wait_reason.h"
#include "runtime/goroutines/scheduler/support/clock.h"
#include "runtime/goroutines/scheduler/support/cpu.h"
#include "runtime/goroutines/scheduler/support/relaxed.h"
#include "runtime/goroutines/scheduler/support/spin_lock.h"

namespace heddle::goroutines {

struct Ancestry;

enum class GoroutineId : std::uint64_t { none = 0 };

enum class State : std::uint8_t { free, created, runnable, running, waiting, preempted };

struct alignas(base::cache_line_size) Goroutine {
  Goroutine* next = nullptr;  // In whichever list holds it.
  SavedContext context = nullptr;
  Stack stack;  // None until it first runs, but the size is set.

  // The only thread that it may run on, which waits for it while it does not.
  Worker* bound_worker = nullptr;
  Relaxed<State> state = State::free;
  Relaxed<WaitReason> wait_reason;
  bool is_thread = false;
  bool closure_is_allocated = false;
  std::uint32_t foreign_locks = 0;  // Those that only this thread can unlock.
  Relaxed<Instant> waiting_since;
  events::Task* race_task = nullptr;

  const detail::Callable* callable = nullptr;
  void* closure = nullptr;
  detail::Local* locals = nullptr;
  Relaxed<GoroutineId> id;  // For a thread, the kernel's number.
  Relaxed<GoroutineId> creator;
  Relaxed<Pc> created_at;
  Relaxed<const Ancestry*> ancestry;
  std::uint32_t thread_locks = 0;
  events::Labels labels = 0;

  alignas(base::cache_line_size) std::array<std::byte, 64> small_closure;
};

// Every change of state passes through here.
inline void change_state(Goroutine& goroutine, State from, State to) {
  HEDDLE_DEBUG_CHECK(goroutine.state == from);
  goroutine.state = to;
}

class GoroutineList {
 public:
  [[nodiscard]] bool empty() const { return head_ == nullptr; }
  [[nodiscard]] std::size_t size() const { return size_; }
  [[nodiscard]] Goroutine* front() const { return head_; }

  void push_front(Goroutine& goroutine) {
    if (empty()) tail_ = &goroutine;
    goroutine.next = std::exchange(head_, &goroutine);
    size_++;
  }

  void push_back(Goroutine& goroutine) {
    goroutine.next = nullptr;
    (empty() ? head_ : tail_->next) = &goroutine;
    tail_ = &goroutine;
    size_++;
  }

  // Null if it is empty.
  Goroutine* pop_front() {
    if (empty()) return nullptr;
    size_--;
    return std::exchange(head_, head_->next);
  }

  void append(GoroutineList other) {
    if (other.empty()) return;
    (empty() ? head_ : tail_->next) = other.head_;
    tail_ = other.tail_;
    size_ += other.size_;
  }

 private:
  Goroutine* head_ = nullptr;
  Goroutine* tail_ = nullptr;
  std::size_t size_ = 0;
};

// One thread's supply of free records and of numbers.
class GoroutineCache {
 public:
  Goroutine& take() {
    if (count_ == 0) [[unlikely]] {
      refill();
    }
    Goroutine& goroutine = *free_[--count_];
    // Another CPU may have used the next ones last.
    if (count_ >= 2) {
      __builtin_prefetch(free_[count_ - 2], 1);
      __builtin_prefetch(&free_[count_ - 2]->callable, 1);
      __builtin_prefetch(&free_[count_ - 2]->small_closure, 1);
    }
    return goroutine;
  }

  void give(Goroutine& goroutine) {
    if (count_ == free_.size()) [[unlikely]] {
      spill(batch);
    }
    free_[count_++] = &goroutine;
  }

  void flush() { spill(count_); }
  GoroutineId take_id();

 private:
  static constexpr std::size_t batch = 64;

  void refill();
  void spill(std::size_t count);

  std::size_t count_ = 0;
  std::uint64_t next_id_ = 0;
  std::uint64_t end_of_ids_ = 0;
  std::array<Goroutine*, 2 * batch> free_{};
};

struct GoroutineBlock {
  GoroutineBlock* next;
  std::array<Goroutine, 256> goroutines;
};

// Of a list that only grows, at its head.
GoroutineBlock* first_goroutine_block();

// Takes no lock. A goroutine may end, and its record be reused, while `visit` looks at it.
template <class Visit>
void for_each_goroutine(Visit visit) {
  for (GoroutineBlock* block = first_goroutine_block(); block != nullptr; block = block->next) {
    for (Goroutine& goroutine : block->goroutines) {
      const State state = goroutine.state;
      if (state != State::free && state != State::created) visit(goroutine);
    }
  }
}

}  // namespace heddle::goroutines
