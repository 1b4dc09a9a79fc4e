// `lock` guards `unused`, and the adding of a record to `all`.
#include <atomic>
#include <utility>

#include "base/arena.h"
#include "base/lock.h"
#include "runtime/goroutines/scheduler/state/worker.h"

namespace heddle::goroutines {
namespace {

constinit SpinLock<base::LockRank::goroutine_pools> lock;
constinit std::atomic<Worker*> all = nullptr;
constinit Worker* unused = nullptr;

}  // namespace

Worker* first_worker() { return all; }

Worker& take_worker() {
  const base::Hold hold(lock);
  if (unused != nullptr) return *std::exchange(unused, unused->next_waiting);
  Worker& worker = *base::create<Worker>();
  worker.next = all;
  all = &worker;
  return worker;
}

void give_worker(Worker& worker) {
  HEDDLE_DEBUG_CHECK(worker.kind == Worker::Kind::unused && worker.processor == nullptr);
  const base::Hold hold(lock);
  worker.next_waiting = std::exchange(unused, &worker);
}

}  // namespace heddle::goroutines
