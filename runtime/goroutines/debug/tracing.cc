#include "runtime/goroutines/debug/tracing.h"

#include "runtime/goroutines/debug/traceback.h"
#include "runtime/goroutines/scheduler/process/threads.h"
#include "runtime/goroutines/scheduler/state/processor.h"
#include "runtime/trace_observer.h"

namespace heddle::goroutines::tracing {
namespace {

using tracer::ActorId;
using tracer::ProcessorId;
using tracer::Reason;

constinit const std::atomic<bool> never = false;
constinit Relaxed<const runtime::TraceObserver*> observer;  // Stored before `flag`.

ActorId id_of(const Goroutine& goroutine) {
  return goroutine.is_thread ? ActorId::none : static_cast<ActorId>(GoroutineId{goroutine.id});
}

ProcessorId id_of(const Processor* processor) {
  return processor == nullptr ? ProcessorId::none : static_cast<ProcessorId>(processor->index);
}

Reason reason_of(WaitReason reason) {
  switch (reason) {
    case WaitReason::chan_receive:
      return Reason::receive;
    case WaitReason::chan_send:
      return Reason::send;
    case WaitReason::select:
      return Reason::select;
    case WaitReason::mutex:
    case WaitReason::rwmutex_lock:
    case WaitReason::rwmutex_lock_shared:
    case WaitReason::wait_group:
    case WaitReason::once:
    case WaitReason::semaphore:
      return Reason::sync;
    case WaitReason::cond:
      return Reason::condition;
    case WaitReason::sleep:
      return Reason::sleep;
    case WaitReason::io:
      return Reason::network;
    case WaitReason::nil_chan_receive:
    case WaitReason::nil_chan_send:
    case WaitReason::empty_select:
      break;
  }
  return Reason::other;
}

tracer::Agent agent_on(const Worker& worker) {
  const Goroutine* current = worker.current;
  return current != nullptr && current->state == State::running ? tracer::Agent::caller
                                                                : tracer::Agent::scheduler;
}

void describe_worker(const Worker& worker, tracer::Survey& survey) {
  const Goroutine* current = worker.current;
  const State state = current != nullptr ? State{current->state} : State::free;
  if (worker.kind == Worker::Kind::runs_goroutines) {
    survey.add_worker(worker.thread_id, id_of(worker.processor),
                      state == State::running ? id_of(*current) : ActorId::none);
  } else if (worker.kind == Worker::Kind::ordinary && state == State::waiting) {
    survey.add_parked_thread(worker.thread_id, reason_of(current->wait_reason));
  }
}

class View final : public tracer::Scheduler {
 public:
  [[nodiscard]] std::size_t count_processors() const override { return census.max_procs; }

  [[nodiscard]] bool owns_thread_routine(Pc routine) const override {
    return is_runtime_routine(routine);
  }

  void describe(tracer::Survey& survey) const override {
    for_each_goroutine([&](const Goroutine& each) {
      tracer::GoroutineView view{.id = id_of(each), .site = each.created_at};
      if (each.state == State::waiting) view.reason = reason_of(each.wait_reason);
      view.suspended = registers_of(each.context);
      survey.add_goroutine(view);
    });
    for (const Worker* worker = first_worker(); worker != nullptr; worker = worker->next) {
      describe_worker(*worker, survey);
    }
  }
};

constexpr View view;

}  // namespace

constinit std::atomic<const std::atomic<bool>*> flag = &never;

void find_tracer() {
  const runtime::TraceObserver* found =
      __heddle_trace_observer != nullptr ? __heddle_trace_observer() : nullptr;
  if (found == nullptr) return;
  observer = found;
  flag = found->is_on;
  *found->scheduler = &view;
}

void launched(const Worker& worker, const Goroutine& goroutine) {
  observer->created(id_of(goroutine), goroutine.created_at, agent_on(worker));
}

void ended(const Goroutine& goroutine) { observer->ended(id_of(goroutine)); }

void readied(const Goroutine& goroutine) {
  const tracer::Agent agent = agent_on(*this_worker());
  if (goroutine.is_thread) {
    observer->thread_readied(goroutine.bound_worker->thread_id, agent);
  } else {
    observer->readied(id_of(goroutine), agent);
  }
}

void began_turn(const Worker& worker) {
  const Goroutine& self = *worker.current;
  self.is_thread ? observer->resumed() : observer->started(id_of(self), id_of(worker.processor));
}

void ended_turn(const Worker& worker) {
  const Goroutine& self = *worker.current;
  if (self.state == State::waiting) {
    observer->parked(id_of(self), reason_of(self.wait_reason));
  } else {
    (self.state == State::preempted ? observer->preempted : observer->yielded)(id_of(self));
  }
}

void began_blocking() { observer->wait_began(Reason::system_call); }
void ended_blocking() { observer->resumed(); }

void stalled(const Worker& worker) {
  if (const Goroutine* current = worker.current)
    observer->stalled(id_of(*current), worker.thread_id);
}

void attached(const Worker& worker, const Processor& processor) {
  observer->processor_started(id_of(&processor), worker.thread_id);
}

void detached(const Processor& processor) { observer->processor_stopped(id_of(&processor)); }
void resized(std::size_t processors) { observer->processors_resized(processors); }
bool is_busy() { return observer->is_busy(); }

}  // namespace heddle::goroutines::tracing
