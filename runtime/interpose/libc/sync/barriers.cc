// pthread barriers. Each round needs a clock of its own, or a fast thread's next arrival would be
// ordered before a slow thread's departure. libc does not tell which threads shared a round, so a
// barrier that is private to the process is implemented here.
//
// Barrier::lock guards the barrier, and is held only in a critical section. The first to arrive
// makes the Round, and each releases into it under the lock. So when the last sets `is_over`, the
// clock is whole. The others sleep on that word only while it is clear. A thread does not touch the
// barrier once it has arrived, so the first to leave may destroy it. The last to leave frees the
// Round.
#include <pthread.h>

#include <atomic>
#include <cerrno>
#include <climits>
#include <cstdint>

#include "base/arena.h"
#include "base/lock.h"
#include "runtime/events/order.h"
#include "runtime/events/process/critical_section.h"
#include "runtime/events/process/threads.h"
#include "runtime/events/waits.h"
#include "runtime/interpose/core/call.h"
#include "runtime/interpose/core/interceptor.h"
#include "runtime/shuffle/pauses.h"

namespace heddle::runtime {
namespace {

struct Round {
  std::atomic<std::uint32_t> is_over;
  std::atomic<unsigned> still_inside;
};

struct Barrier {
  static constexpr std::uint64_t own_mark = 0x6865'6464'6c65'2121;

  base::Lock<base::LockRank::barrier> lock;
  unsigned count = 0;
  unsigned arrived = 0;
  Round* round = nullptr;
  std::uint64_t mark = 0;  // Lies beyond the part that libc uses for a shared barrier.
};
static_assert(sizeof(Barrier) == sizeof(pthread_barrier_t));

Barrier* own_barrier(pthread_barrier_t* storage) {
  auto* barrier = reinterpret_cast<Barrier*>(storage);
  return events::checks_races() && barrier->mark == Barrier::own_mark ? barrier : nullptr;
}

struct Arrival {
  Round* round;
  bool is_last;
};

Arrival arrive(Barrier& barrier) {
  const events::CriticalSection critical;
  const base::Hold hold(barrier.lock);
  if (barrier.arrived == 0) barrier.round = base::create<Round>(0U, barrier.count);
  events::release(barrier.round);
  barrier.arrived = (barrier.arrived + 1) % barrier.count;
  return {.round = barrier.round, .is_last = barrier.arrived == 0};
}

void leave(Round* round) {
  const events::CriticalSection critical;
  events::acquire(round);
  if (--round->still_inside != 0) return;
  events::forget_clock(round);
  base::destroy(round);
}

int wait_at(Barrier& barrier) {
  const auto [round, is_last] = arrive(barrier);
  if (is_last) {
    events::waking(round);
    round->is_over = 1;
    base::futex_wake(round->is_over, INT_MAX);
  } else {
    const events::Wait wait(events::WaitReason::sync, address_of(round));
    while (round->is_over == 0) base::futex_wait(round->is_over, 0);
    wait.end(0);
  }
  leave(round);
  return is_last ? PTHREAD_BARRIER_SERIAL_THREAD : 0;
}

}  // namespace

HEDDLE_INTERCEPT(int, pthread_barrier_init, pthread_barrier_t* storage,
                 const pthread_barrierattr_t* attributes, unsigned count) {
  Call().write(storage, 1);
  int shared = PTHREAD_PROCESS_PRIVATE;
  if (attributes != nullptr) pthread_barrierattr_getpshared(attributes, &shared);
  new (storage) Barrier;
  const int error = real::pthread_barrier_init(storage, attributes, count);
  if (events::checks_races() && error == 0 && shared == PTHREAD_PROCESS_PRIVATE) {
    new (storage) Barrier{.lock = {}, .count = count, .mark = Barrier::own_mark};
  }
  return error;
}

HEDDLE_INTERCEPT(int, pthread_barrier_destroy, pthread_barrier_t* storage) {
  Call().write(storage, 1);
  if (const Barrier* barrier = own_barrier(storage)) return barrier->arrived == 0 ? 0 : EBUSY;
  return real::pthread_barrier_destroy(storage);
}

HEDDLE_INTERCEPT(int, pthread_barrier_wait, pthread_barrier_t* storage) {
  const Call call;
  shuffle::point(call.caller());
  call.read(storage, 1);
  if (Barrier* barrier = own_barrier(storage)) return wait_at(*barrier);
  events::release(storage);
  events::waking(storage);
  const events::Wait wait(events::WaitReason::sync, address_of(storage));
  const int result = wait.end(real::pthread_barrier_wait(storage));
  events::acquire(storage);
  return result;
}

}  // namespace heddle::runtime
