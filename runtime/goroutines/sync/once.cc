// heddle::Once. Whoever takes the word from fresh to running runs the function, and only it ends
// the attempt, as finished or as fresh again. A waiter makes it awaited and joins the queue in one
// hold of the WaitQueue. Ending is an exchange that takes the queue if it finds awaited, so all are
// woken, and each looks at the word again.
#include "runtime/events/order.h"
#include "runtime/goroutines/scheduler/running/scope.h"
#include "runtime/goroutines/scheduler/running/turns.h"
#include "runtime/goroutines/scheduler/state/worker.h"
#include "runtime/goroutines/sync/wait_queue.h"

namespace heddle::detail {

using namespace goroutines;  // NOLINT(google-build-using-namespace)

namespace {

enum OnceState : std::uint32_t { fresh, running, awaited, finished };

}  // namespace

bool begin_once(std::uint32_t& word) noexcept {
  turns::point(turns::Operation::may_wait);
  const std::atomic_ref state(word);
  std::uint32_t seen = state;
  while (seen != finished && !(seen == fresh && state.compare_exchange_strong(seen, running))) {
    const Scope scope;
    Waiter waiter(&word);
    WaitQueue queue(&word);
    seen = running;
    if (state.compare_exchange_strong(seen, awaited) || seen == awaited) {
      queue.wait(waiter, WaitReason::once);
    }
    seen = state;
  }
  events::acquire(&word);  // An attempt also comes after those that threw.
  return seen != finished;
}

void end_once(std::uint32_t& word, bool returned) noexcept {
  events::release(&word);
  if (std::atomic_ref(word).exchange(returned ? finished : fresh) != awaited) return;
  const Scope scope;
  WaitQueue(&word).wake_all();
}

}  // namespace heddle::detail
