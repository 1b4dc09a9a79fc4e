// The block profile, which charges a wait to the waiter, and the mutex profile, which charges the
// waits for a lock to whoever unlocks it. Usable inside malloc.
#pragma once

#include <array>
#include <atomic>
#include <cstdint>

#include "base/address.h"
#include "base/clock.h"
#include "base/hash.h"

namespace heddle::profiler {

struct Snapshot;

// Each returns the previous value, and 0 turns its profile off.
Nanoseconds set_block_rate(Nanoseconds rate);            // One sample for this much waiting.
std::int64_t set_mutex_fraction(std::int64_t fraction);  // One of this many unlocks.

void take_block_profile(Snapshot& snapshot);
void take_mutex_profile(Snapshot& snapshot);

// For the child of a fork.
void forget_waits();

// Whether either profile is on. It guards no data, so it may be read relaxed.
extern constinit std::atomic<bool> times_waits;
inline bool are_waits_timed() { return times_waits.load(std::memory_order_relaxed); }

// A wait of the running task, which may end on another thread.
Nanoseconds begin_wait();
void end_wait(Nanoseconds began);

// A task waits for `lock` between these. Leave only a queue that was joined.
bool join_queue(Address lock);
void leave_queue(Address lock);

// The waiting that an unlock answers for, already scaled. It is mostly nothing.
struct Contention {
  double count = 0;
  double delay = 0;
};

// The rest is inline, so that an unlock for which nobody waits makes no call.

struct Queue {
  std::atomic<Address> lock;  // Meaningful while there are waiters.
  std::atomic<std::uint64_t> word;
};

inline constexpr unsigned waiter_bits = 22;
extern constinit std::array<Queue, 1 << 16> queues;

inline Queue& queue_of(Address lock) { return queues[base::scatter(raw(lock)) % queues.size()]; }
inline std::uint64_t waiters_in(std::uint64_t word) { return word % (1U << waiter_bits); }

Contention settle_queue(Address lock);
void record_contention(Contention contention);

// Call this before an unlock.
inline Contention take_contention(Address lock) {
  return waiters_in(queue_of(lock).word) == 0 ? Contention{} : settle_queue(lock);
}

// This walks the stack, so it is best called after the unlock.
inline void charge_contention(Contention contention) {
  if (contention.count != 0) [[unlikely]] {
    record_contention(contention);
  }
}

}  // namespace heddle::profiler
