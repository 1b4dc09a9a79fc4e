// One processor's timers, in a four-way heap. Any thread may use any heap.
//
// A timer is pending or not, and changes only under its heap's lock. It fires with that lock held,
// so once remove() has returned, it is not firing, and will not. `earliest_` is read without the
// lock. It is lowered before add() looks for the poller (state/polling.cc), and raised only after
// the timer has gone, so a reader may look too early but never sleeps too long.
#pragma once

#include <atomic>
#include <cstdint>

#include "base/cpu.h"
#include "base/vector.h"
#include "runtime/goroutines/scheduler/support/clock.h"
#include "runtime/goroutines/scheduler/support/spin_lock.h"

namespace heddle::goroutines {

struct Timer {
  static constexpr std::size_t not_pending = SIZE_MAX;

  // It must not block. A timer that does not repeat is not touched again after the call.
  void (*fire)(Timer& timer, Instant time) = nullptr;
  Nanoseconds period = 0;
  std::size_t position = not_pending;
};

// Keeping a timer's position up to date costs a cache miss at each step through the heap.
enum class Removable : bool { no, yes };

class alignas(base::cache_line_size) TimerHeap {
 public:
  SpinLock<base::LockRank::timer_heap> lock;

  [[nodiscard]] Instant earliest() const { return earliest_; }

  // These two need the lock. remove() returns whether the timer was pending.
  void add(Timer& timer, Instant when, Removable removable = Removable::yes);
  bool remove(Timer& timer);

  // Fires some of those that are due, the earliest first.
  void run(Instant time);

 private:
  struct Entry {
    Instant when;
    Timer* timer;
    Removable removable;
  };

  void put(std::size_t position, const Entry& entry);
  void settle(std::size_t position, Entry entry);
  void remove_at(std::size_t position);
  void publish_earliest();
  [[nodiscard]] bool is_in_order_at(std::size_t position) const;

  base::Vector<Entry> entries_;
  std::atomic<Instant> earliest_ = Instant::never;
};

}  // namespace heddle::goroutines
