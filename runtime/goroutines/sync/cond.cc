// The word says whether there may be waiters, and changes only under the WaitQueue. A waiter sets
// it and joins the queue before it lets go of the program's lock. So a notifier that has since held
// that lock sees the word, and wakes the waiter even if it has yet to fall asleep.
//
// A waiter does not touch the word after it has joined the queue, so a Cond may be destroyed right
// after notify_all(). Notifying orders nothing: the lock does.
#include "runtime/goroutines/scheduler/process/start.h"
#include "runtime/goroutines/scheduler/running/scope.h"
#include "runtime/goroutines/scheduler/running/turns.h"
#include "runtime/goroutines/scheduler/state/worker.h"
#include "runtime/goroutines/sync/wait_queue.h"

namespace heddle::detail {

using namespace goroutines;  // NOLINT(google-build-using-namespace)

bool wait_for_notice(std::uint32_t& word, void (*unlock)(void* lock) noexcept, void* lock,
                     std::int64_t deadline) noexcept {
  if (deadline != no_deadline) start_scheduler();
  const Scope scope;
  Waiter waiter(&word, instant_at(deadline));
  {
    WaitQueue queue(&word);
    std::atomic_ref(word).store(1);
    queue.push(waiter);
  }
  leave_runtime();
  unlock(lock);
  enter_runtime();
  WaitQueue(&word).sleep(waiter, WaitReason::cond);
  return !waiter.has_timed_out();
}

void notify(std::uint32_t& word, bool all) noexcept {
  turns::point();
  const std::atomic_ref may_have_waiters(word);
  if (may_have_waiters == 0) return;
  const Scope scope;
  WaitQueue queue(&word);
  while (queue.wake_first() != nullptr && all) {
  }
  if (queue.empty()) may_have_waiters = 0;
}

}  // namespace heddle::detail
