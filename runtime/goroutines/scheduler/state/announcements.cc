
#include "runtime/goroutines/scheduler/state/announcements.h"
#include "runtime/events/goroutines.h"

namespace heddle::goroutines::announce {
namespace {

events::Agent agent_on(const Worker& worker) {
  const Goroutine* current = worker.current;
  return current != nullptr && current->state == State::running ? events::Agent::caller
                                                                : events::Agent::scheduler;
}

}  // namespace

void launched(const Worker& worker, const Goroutine& goroutine) {
  events::goroutine_launched(number_of(goroutine), goroutine.created_at, agent_on(worker));
}

void ended(const Goroutine& goroutine) { events::goroutine_ended(number_of(goroutine)); }

void readied(const Goroutine& goroutine) {
  const events::Agent agent = agent_on(*this_worker());
  if (goroutine.is_thread) {
    events::thread_readied(goroutine.bound_worker->thread_id, agent);
  } else {
    events::goroutine_readied(number_of(goroutine), agent);
  }
}

void began_turn(const Worker& worker) {
  const Goroutine& self = *worker.current;
  if (self.is_thread) {
    events::thread_resumed();
  } else {
    events::goroutine_resumed(number_of(self), number_of(worker.processor));
  }
}

void ended_turn(const Worker& worker) {
  const Goroutine& self = *worker.current;
  if (self.state == State::waiting) {
    events::parked(number_of(self), kind_of(self.wait_reason));
  } else if (self.state == State::preempted) {
    events::goroutine_preempted(number_of(self));
  } else {
    events::goroutine_yielded(number_of(self));
  }
}

void stalled(const Worker& worker) {
  const Goroutine* current = worker.current;
  if (current != nullptr) events::goroutine_stalled(number_of(*current), worker.thread_id);
}

}  // namespace heddle::goroutines::announce
