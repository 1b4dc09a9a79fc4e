// A lock that has waiters has a Queue, whose one word holds their number and a sum of times such
// that `waiters * now - sum` is the waiting that no unlock has answered for yet. Any task may
// change the word, always in one atomic step, so none takes a lock or walks the waiters. Joining
// adds one waiter and the time, and leaving subtracts them, so neither changes what is owed at that
// moment. An unlock sets the sum to `waiters * now` and takes the difference, so no waiting is
// charged twice.
//
// The first waiter claims the queue for its lock and starts the sum afresh. That drops what the
// waiters before it were owed when the last of them left: the time that it took to wake, or a wait
// that timed out. Of two contended locks that share a queue, the later goes unrecorded, unless both
// claim it at the same instant; then the waiters of both are charged to one until the queue is
// empty. The count is right in either case, since a task leaves only a queue that it has joined.
#include "pprof/samplers/waits.h"

#include <algorithm>

#include "base/fatal.h"
#include "base/host.h"
#include "pprof/records/exclusive.h"
#include "pprof/records/records.h"
#include "pprof/samplers/random.h"

namespace heddle::profiler {

constinit std::atomic<bool> times_waits = false;
constinit std::array<Queue, 1 << 16> queues{};

namespace {

constexpr Nanoseconds time_unit = 64;  // The sum then holds 39 hours.

// A busy lock is unlocked many times while one waiter wakes. Sampling such short delays by their
// length keeps the cost of walking stacks below that of the waiting.
constexpr Nanoseconds short_contention = 20'000;

constinit std::atomic<Nanoseconds> block_rate = 0;
constinit std::atomic<std::int64_t> mutex_fraction = 0;
constinit std::atomic<bool> has_used_queues = false;
constinit Records block_records;
constinit Records mutex_records;

std::uint64_t one_waiter_now() {
  return static_cast<std::uint64_t>(base::now() / time_unit) << waiter_bits | 1;
}

std::int64_t set_rate(std::atomic<std::int64_t>& rate, std::int64_t value) {
  const Exclusive exclusive;
  const std::int64_t previous = rate.exchange(std::max<std::int64_t>(value, 0));
  times_waits = block_rate != 0 || mutex_fraction != 0;
  return previous;
}

// Takes a delay below `certain` with a chance in proportion to its length, and one in `fraction` of
// those. Dividing by the chance leaves every total unbiased.
Contention sample(Nanoseconds delay, Nanoseconds certain, std::int64_t fraction) {
  const double chance = static_cast<double>(std::min(delay, certain)) /
                        (static_cast<double>(certain) * static_cast<double>(fraction));
  if (random_fraction() > chance) return {};
  return {.count = 1 / chance, .delay = static_cast<double>(delay) / chance};
}

[[gnu::noinline]] void record(Records& records, Contention contention) {
  const Stack stack = Stack::of_caller();
  const Exclusive exclusive;
  records.add(stack.frames(), LabelSet::empty, {contention.count, contention.delay});
}

}  // namespace

Nanoseconds set_block_rate(Nanoseconds rate) { return set_rate(block_rate, rate); }
std::int64_t set_mutex_fraction(std::int64_t fraction) {
  return set_rate(mutex_fraction, fraction);
}

void take_block_profile(Snapshot& snapshot) { snapshot.add(block_records); }
void take_mutex_profile(Snapshot& snapshot) { snapshot.add(mutex_records); }

void forget_waits() {
  const Exclusive exclusive;
  block_records.release();
  mutex_records.release();
  if (!has_used_queues) return;
  for (Queue& queue : queues) {
    if (queue.word != 0) queue.word = 0;
  }
}

Nanoseconds begin_wait() { return block_rate != 0 ? base::now() : 0; }

void end_wait(Nanoseconds began) {
  const Nanoseconds rate = block_rate;
  if (began == 0 || rate == 0) return;
  if (const Contention wait = sample(base::now() - began, rate, 1); wait.count != 0) {
    record(block_records, wait);
  }
}

bool join_queue(Address lock) {
  if (mutex_fraction == 0) return false;
  if (!has_used_queues) has_used_queues = true;
  Queue& queue = queue_of(lock);
  const std::uint64_t waiter = one_waiter_now();
  for (std::uint64_t word = queue.word;;) {
    HEDDLE_DEBUG_CHECK(waiters_in(word + 1) != 0);
    const bool is_first = waiters_in(word) == 0;
    if (is_first) queue.lock = lock;
    if (queue.lock != lock) return false;
    if (queue.word.compare_exchange_weak(word, is_first ? waiter : word + waiter)) return true;
  }
}

void leave_queue(Address lock) {
  const std::uint64_t before = queue_of(lock).word.fetch_sub(one_waiter_now());
  HEDDLE_DEBUG_CHECK(waiters_in(before) > 0);
}

Contention settle_queue(Address lock) {
  const std::int64_t fraction = mutex_fraction;
  Queue& queue = queue_of(lock);
  std::uint64_t word = queue.word;
  std::uint64_t settled = 0;
  do {
    if (waiters_in(word) == 0 || queue.lock != lock || fraction == 0) return {};
    settled = waiters_in(word) * one_waiter_now();
  } while (!queue.word.compare_exchange_weak(word, settled));
  const Nanoseconds delay = (static_cast<std::int64_t>(settled - word) >> waiter_bits) * time_unit;
  return sample(delay, short_contention, fraction);
}

void record_contention(Contention contention) { record(mutex_records, contention); }

}  // namespace heddle::profiler
