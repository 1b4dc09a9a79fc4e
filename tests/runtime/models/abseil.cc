#include <absl/base/call_once.h>
#include <absl/synchronization/barrier.h>
#include <absl/synchronization/blocking_counter.h>
#include <absl/synchronization/mutex.h>
#include <absl/synchronization/notification.h>
#include <absl/time/clock.h>

#include "tests/programs/cases.h"

namespace {

absl::Mutex mutex;
absl::Mutex other_mutex;

template <class Guard, absl::Mutex* lock = &mutex>
void write_under() {
  const Guard hold(lock);
  write_shared_data();
}

bool is_written(int* data) { return *data != 0; }
absl::Condition written() { return {is_written, &shared_data}; }

void write_once_awaited() { await_step(1), write_under<absl::MutexLock>(); }

}  // namespace

CASE(exact_mutex) { run_in_turn(write_under<absl::MutexLock>, write_under<absl::MutexLock>); }
CASE(race_under_the_wrong_mutex) {
  run_in_turn(write_under<absl::MutexLock>, write_under<absl::MutexLock, &other_mutex>);
}
// CHECK: lock '{{.*}}other_mutex', locked at

CASE(exact_reader_and_writer) {
  run_in_turn(write_under<absl::ReaderMutexLock>, write_under<absl::WriterMutexLock>);
}
CASE(race_under_a_read_lock) {
  run_in_turn(write_under<absl::ReaderMutexLock>, write_under<absl::ReaderMutexLock>);
}

CASE(exact_early_release) {
  const auto write = [] {
    absl::ReleasableMutexLock hold(&mutex);
    write_shared_data();
    hold.Release();
  };
  run_in_turn(write, write);
}

CASE(mutexes_in_two_orders) {
  absl::SetMutexDeadlockDetectionMode(absl::OnDeadlockCycle::kIgnore);
  run_in_turn(
      [] {
        const absl::MutexLock hold(&other_mutex);
        write_under<absl::MutexLock>();
      },
      [] {
        const absl::MutexLock hold(&mutex);
        write_under<absl::MutexLock, &other_mutex>();
      });
}
// STATUS: 66
// CHECK: LOCK-ORDER INVERSION
// CHECK: absl::Mutex::Lock

CASE(exact_lock_when) {
  run_together(
      [] {
        reach_step(1);
        const absl::MutexLock hold(&mutex, written());
        write_shared_data();
      },
      write_once_awaited);
}

// The writer evaluates the condition as it unlocks.
CASE(exact_await) {
  run_together(
      [] {
        const absl::ReaderMutexLock hold(&mutex);
        reach_step(1);
        REQUIRE(mutex.AwaitWithTimeout(written(), absl::Hours(1)) && shared_data == 1);
      },
      write_once_awaited);
}

CASE(exact_invariant) {
  absl::EnableMutexInvariantDebugging(true);
  mutex.EnableInvariantDebugging([](void* /*unused*/) { REQUIRE(shared_data >= 0); }, nullptr);
  run_in_turn(write_under<absl::MutexLock>, write_under<absl::MutexLock>);
}

CASE(race_in_a_condition) {
  run_in_turn(write_shared_data, [] { const absl::MutexLock hold(&mutex, written()); });
}

CASE(exact_condition_variable) {
  static absl::CondVar changed;
  run_together(
      [] {
        const absl::MutexLock hold(&mutex);
        reach_step(1);
        while (shared_data == 0) changed.Wait(&mutex);
      },
      [] { write_once_awaited(), changed.Signal(); });
}

static absl::Notification done;
CASE(exact_notification) {
  run_in_turn([] { write_shared_data(), done.Notify(); },
              [] { done.WaitForNotification(), write_shared_data(); });
}
CASE(exact_notification_that_is_polled) {
  run_in_turn([] { write_shared_data(), done.Notify(); },
              [] { REQUIRE(done.HasBeenNotified()), write_shared_data(); });
}
CASE(race_between_two_who_are_notified) {
  done.Notify();
  const auto write = [] {
    done.WaitForNotification(), write_shared_data(), done.WaitForNotification();
  };
  run_in_turn(write, write);
}

static absl::BlockingCounter counter(1);
CASE(exact_counter) {
  run_in_turn([] { write_shared_data(), counter.DecrementCount(); },
              [] { counter.Wait(), write_shared_data(); });
}
CASE(race_after_counting) {
  run_in_turn([] { counter.DecrementCount(), write_shared_data(); },
              [] { counter.Wait(), write_shared_data(); });
}

static absl::Barrier* const barrier = new absl::Barrier(2);
static void arrive() {
  if (barrier->Block()) delete barrier;
}
CASE(exact_barrier) {
  run_together([] { write_shared_data(), arrive(); }, [] { arrive(), write_shared_data(); });
}
CASE(race_on_one_side_of_a_barrier) {
  const auto write = [] { arrive(), write_shared_data(); };
  run_together(write, write);
}

// The second caller has to wait.
CASE(exact_call_once) {
  static absl::once_flag once;
  run_together(
      [] {
        absl::call_once(once, [] {
          reach_step(1), absl::SleepFor(absl::Milliseconds(50)), write_shared_data();
        });
      },
      [] { await_step(1), absl::call_once(once, [] {}), write_shared_data(); });
}
