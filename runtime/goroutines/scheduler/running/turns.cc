// Turns are suspended, or free, or held by one goroutine. `lock` guards that and everything below
// it. Only the holder passes the turn on, before it waits or ends, and only the monitor suspends
// and resumes.
//
// Goroutines wait in `order` only while there is a holder, and both passing on and suspending take
// from it, so none is left there. One that began to run without the turn, as during a suspension,
// asks for it at its next point. The lock is held while a goroutine is dispatched, so the check for
// deadlock cannot find the holder asleep while its successor is still on the way.
#include "runtime/goroutines/scheduler/running/turns.h"

#include <unistd.h>

#include "base/lock.h"
#include "runtime/goroutines/scheduler/running/park.h"
#include "runtime/goroutines/scheduler/running/scope.h"
#include "runtime/goroutines/scheduler/running/switching.h"
#include "runtime/goroutines/scheduler/state/gate.h"
#include "runtime/goroutines/scheduler/state/processor.h"
#include "runtime/goroutines/scheduler/state/wake_sources.h"
#include "runtime/goroutines/scheduler/support/relaxed.h"
#include "runtime/goroutines/scheduler/support/spin_lock.h"
#include "runtime/shuffle/turn_order.h"

namespace heddle::goroutines::turns {

constinit Relaxed<bool> may_shuffle = true;
constinit Relaxed<bool> are_used = false;

namespace {

using Arrival = shuffle::TurnOrder::Arrival;
using Verdict = shuffle::TurnOrder::Verdict;

constexpr std::size_t most_kept_threads = 32;
constexpr Nanoseconds grant_for_timers = 250 * millisecond;

constinit Relaxed<bool> is_known_to_shuffle = false;

constinit SpinLock<base::LockRank::turns> lock;
constinit shuffle::TurnOrder order;
constinit const Goroutine* holder = nullptr;
constinit Relaxed<bool> are_suspended = false;
constinit Relaxed<bool> has_met_clock = false;
constinit std::size_t kept_threads = 0;
constinit Nanoseconds left_for_timers = grant_for_timers;

bool is_repeatable() { return !has_met_clock && census.max_procs == 1; }

Goroutine* take_next() { return static_cast<Goroutine*>(order.take_next()); }

struct Plan {
  bool yields = false;
  bool keeps_thread = false;
  Instant sleeps_until = Instant::long_ago;
  std::uint64_t random_state = 0;
};

// A program may count on a sleeper being late. Returns a time just after the next timer, if soon.
Instant time_to_outlast_timer() {
  const Instant timer = wake_sources.next_timer();
  if (timer == Instant::never) return Instant::long_ago;
  const Nanoseconds cost = std::max<Nanoseconds>(timer - now(), 0) + millisecond;
  if (cost > left_for_timers) return Instant::long_ago;
  left_for_timers -= cost;
  return timer + millisecond;
}

Plan make_plan(const Goroutine& self, shuffle::Site site, Operation operation, bool holds_locks) {
  const base::Hold hold(lock);
  if (are_suspended) return {};
  if (holder == nullptr) holder = &self;
  Plan plan{.random_state = order.random().bits()};
  const bool needs_thread =
      !self.is_thread && (operation == Operation::never_waits || self.bound_worker != nullptr);
  const std::size_t spare_threads = max_threads / 4;
  if (needs_thread && kept_threads >= std::min(most_kept_threads, spare_threads)) return plan;
  // The next might block on the lock, and only the clock would tell.
  if (is_repeatable() && (holds_locks || order.foreign_locks_of(&self) > 0)) return plan;

  // The main stack lies at any offset in its page, and by chance at that of a goroutine's.
  if (self.is_thread) site.stack_offset += base::page_size;
  const Verdict verdict = holder == &self ? order.judge(site) : Verdict::give_way;
  if (verdict == Verdict::go_on) return plan;
  if (verdict == Verdict::outlast_timer) plan.sleeps_until = time_to_outlast_timer();
  if (plan.sleeps_until == Instant::long_ago) plan.yields = holder != &self || !order.empty();
  plan.keeps_thread = needs_thread && (plan.yields || plan.sleeps_until != Instant::long_ago);
  if (plan.keeps_thread) kept_threads++;
  return plan;
}

void follow(const Plan& plan) {
  if (plan.keeps_thread) detail::lock_os_thread();
  if (plan.yields) detail::yield();
  if (plan.sleeps_until != Instant::long_ago) detail::sleep_until(ticks(plan.sleeps_until));
  const Scope scope;
  // A select draws from this.
  if (plan.random_state != 0) this_worker()->random_state = plan.random_state;
  if (!plan.keeps_thread) return;
  detail::unlock_os_thread();
  const base::Hold hold(lock);
  kept_threads--;
}

// False if the caller is to be shuffled as a thread instead.
bool offer_turn(shuffle::Site site, Operation operation, bool holds_locks) {
  const Worker* worker = this_worker();
  if (worker != nullptr && worker->depth > 0) return true;
  if (!are_used || are_suspended || (worker != nullptr && worker->blocking_regions > 0)) {
    return false;
  }
  // No other could run now.
  if (is_gate_closed_for(Closure::exit)) return true;
  Plan plan;
  {
    const Scope scope;
    plan = make_plan(this_goroutine(), site, operation, holds_locks);
  }
  follow(plan);
  return true;
}

Arrival arrival_of(const Goroutine& goroutine) {
  if (&goroutine == this_worker()->current) return Arrival::paused;
  return goroutine.is_thread || goroutine.stack ? Arrival::woken : Arrival::created;
}

int thread_that_runs(const Goroutine& goroutine) {
  if (goroutine.state != State::running) return 0;
  for (const Worker* worker = first_worker(); worker != nullptr; worker = worker->next) {
    if (worker->current == &goroutine && worker->depth == 0) return worker->thread_id;
  }
  return 0;
}

}  // namespace

void start() {
  const std::optional<std::uint64_t> seed = shuffle::read_seed(environ);
  may_shuffle = seed.has_value();
  if (!seed) return;
  order.seed(*seed);
  are_used = true;
}

void pass_point(Pc caller, Operation operation) {
  if (!is_known_to_shuffle) {
    may_shuffle = shuffle::read_seed(environ).has_value();
    if (!may_shuffle) return;
    is_known_to_shuffle = true;
  }
  const shuffle::Site site = shuffle::site_of(caller);
  if (!offer_turn(site, operation, false) && __heddle_thread_shuffler != nullptr) {
    __heddle_thread_shuffler()->maybe_pause(site);
  }
}

void count_foreign_lock(int change) {
  if (!is_repeatable() || this_worker() == nullptr || this_worker()->depth > 0) return;
  const Scope scope;
  const base::Hold hold(lock);
  int& count = order.foreign_locks_of(&this_goroutine());
  count = std::max(count + change, 0);
}

bool withhold(Goroutine& goroutine) {
  if (are_suspended) return false;
  const base::Hold hold(lock);
  if (this_worker()->current == nullptr) has_met_clock = true;  // A timer or the network woke it.
  if (are_suspended) return false;
  if (holder == nullptr) {
    HEDDLE_DEBUG_CHECK(order.empty());
    holder = &goroutine;
    return false;
  }
  order.add(&goroutine, arrival_of(goroutine));
  return true;
}

void pass_on(Goroutine& self) {
  if (are_suspended) return;
  const base::Hold hold(lock);
  if (holder != &self) return;
  Goroutine* next = take_next();
  holder = next;
  if (next != nullptr) dispatch(*next);
}

bool yield() {
  if (are_suspended) return false;
  Worker& worker = *this_worker();
  Goroutine& self = *worker.current;
  prepare_to_yield(worker);
  if (!withhold(self)) dispatch(self);
  suspend(worker);
  return true;
}

bool one_in(unsigned count) {
  const base::Hold hold(lock);
  return order.random().one_in(count);
}

Progress progress() {
  const base::Hold hold(lock);
  return {.steps = order.time(),
          .thread = order.empty() ? 0 : thread_that_runs(*holder),
          .is_repeatable = is_repeatable()};
}

void suspend_all() {
  const base::Hold hold(lock);
  while (Goroutine* goroutine = take_next()) dispatch(*goroutine);
  holder = nullptr;
  has_met_clock = true;
  are_suspended = true;
}

void resume_all() {
  const base::Hold hold(lock);
  are_suspended = false;
}

}  // namespace heddle::goroutines::turns

bool __heddle_offer_turn(heddle::shuffle::Site site, bool holds_locks) {
  using namespace heddle::goroutines;  // NOLINT(google-build-using-namespace)
  return this_worker() != nullptr &&
         turns::offer_turn(site, turns::Operation::never_waits, holds_locks);
}
