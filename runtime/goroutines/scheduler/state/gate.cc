#include "runtime/goroutines/scheduler/state/gate.h"

#include <climits>

#include "base/lock.h"

namespace heddle::goroutines {

alignas(base::cache_line_size) constinit std::atomic<std::uint32_t> gate_closures = 0;

namespace {

constinit std::atomic<const Worker*> dumping_worker = nullptr;
constinit std::atomic<const Worker*> exiting_worker = nullptr;

constexpr std::uint32_t bit(Closure purpose) { return static_cast<std::uint32_t>(purpose); }

}  // namespace

void close_gate(Closure purpose) {
  (purpose == Closure::dump ? dumping_worker : exiting_worker) = this_worker();
  gate_closures |= bit(purpose);
  base::process_barrier();
}

void open_gate(Closure purpose) {
  gate_closures &= ~bit(purpose);
  base::futex_wake(gate_closures, INT_MAX);
}

bool is_stopped_by(std::uint32_t closures, const Worker& worker) {
  return ((closures & bit(Closure::dump)) != 0 && &worker != dumping_worker) ||
         ((closures & bit(Closure::exit)) != 0 && &worker != exiting_worker &&
          worker.kind == Worker::Kind::runs_goroutines);
}

void wait_at_gate(Worker& worker) {
  worker.is_stopped = true;
  for (std::uint32_t closures = 0; is_stopped_by(closures = gate_closures, worker);) {
    base::futex_wait(gate_closures, closures);
  }
  worker.is_stopped = false;
}

}  // namespace heddle::goroutines
