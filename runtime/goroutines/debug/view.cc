
#include "runtime/goroutines/debug/view.h"
#include "runtime/events/goroutines.h"
#include "runtime/events/scheduler_view.h"
#include "runtime/goroutines/debug/dump.h"
#include "runtime/goroutines/scheduler/process/threads.h"
#include "runtime/goroutines/scheduler/state/announcements.h"
#include "runtime/goroutines/scheduler/state/processor.h"

namespace heddle::goroutines {
namespace {

using Role = events::ThreadView::Role;

pid_t thread_with(const Goroutine& goroutine) {
  for (const Worker* worker = first_worker(); worker != nullptr; worker = worker->next) {
    if (worker->current == &goroutine) return worker->thread_id;
  }
  return 0;
}

events::GoroutineView view_of(const Goroutine& goroutine) {
  const State state = goroutine.state;
  const WaitReason reason = goroutine.wait_reason;
  const Context* context = goroutine.context;
  events::GoroutineView view{.number = announce::number_of(goroutine),
                             .created_at = goroutine.created_at,
                             .state = describe_state(state, reason),
                             .labels = goroutine.labels,
                             .suspended = registers_of(context)};
  if (state == State::waiting) view.waits_for = kind_of(reason);
  if (context == nullptr && state != State::runnable) view.thread = thread_with(goroutine);
  return view;
}

events::ThreadView view_of(const Worker& worker, Worker::Kind kind) {
  const Goroutine* current = worker.current;
  const State state = current != nullptr ? State{current->state} : State::free;
  events::ThreadView view{.id = worker.thread_id, .role = Role::monitor};
  if (kind == Worker::Kind::runs_goroutines) {
    view.role = Role::worker;
    view.processor = announce::number_of(worker.processor);
    if (state == State::running) view.running = announce::number_of(*current);
  } else if (kind == Worker::Kind::ordinary) {
    view.role = Role::ordinary;
    if (state == State::waiting) view.waits_for = kind_of(current->wait_reason);
  }
  return view;
}

}  // namespace

void View::for_each_goroutine(Visit<events::GoroutineView>* visit, void* context) const {
  goroutines::for_each_goroutine([=](const Goroutine& each) {
    if (!each.is_thread) visit(context, view_of(each));
  });
}

void View::for_each_thread(Visit<events::ThreadView>* visit, void* context) const {
  for (const Worker* worker = first_worker(); worker != nullptr; worker = worker->next) {
    const Worker::Kind kind = worker->kind;
    if (kind != Worker::Kind::unused) visit(context, view_of(*worker, kind));
  }
}

std::size_t View::count_processors() const { return census.max_procs; }

bool View::owns_thread_routine(Pc routine) const { return is_runtime_routine(routine); }

events::Labels* View::current_labels() const {
  Worker* worker = this_worker();
  if (worker == nullptr || worker->kind == Worker::Kind::ordinary) return nullptr;
  static constinit events::Labels of_scheduler = 0;
  Goroutine* current = worker->current;
  return current != nullptr ? &current->labels : &of_scheduler;
}

}  // namespace heddle::goroutines
