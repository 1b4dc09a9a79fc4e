// A thread gets its Worker when it first enters the runtime, and gives it back when it ends.
#include <pthread.h>
#include <cerrno>

#include "base/hash.h"
#include "base/system_call.h"
#include "runtime/events/accesses.h"
#include "runtime/events/scheduler_view.h"
#include "runtime/events/tasks.h"
#include "runtime/goroutines/scheduler/running/locals.h"
#include "runtime/goroutines/scheduler/running/scope.h"
#include "runtime/goroutines/scheduler/running/turns.h"
#include "runtime/goroutines/scheduler/state/diagnostics.h"

namespace heddle::goroutines {

[[gnu::visibility("default")]] ExceptionState* exception_state() asm("__cxa_get_globals");

[[gnu::used]] constinit thread_local Worker* own_worker asm("heddle_this_worker") = nullptr;

namespace {

constinit pthread_once_t key_once = PTHREAD_ONCE_INIT;
constinit pthread_key_t exit_key;

void end_ordinary_thread(void* /*value*/) {
  Worker* worker = this_worker();
  if (worker == nullptr) return;
  Goroutine& self = *worker->current;
  destroy_locals(self);
  if (turns::are_in_use()) {
    const Scope scope;
    turns::pass_on(self);
  }
  change_state(self, State::running, State::free);
  self.is_thread = false;
  self.bound_worker = nullptr;
  self.race_task = nullptr;
  worker->goroutines.give(self);
  if (worker->idle_race_task != nullptr) events::detach_task(worker->idle_race_task);
  abandon_thread(*worker);
}

void begin_ordinary_thread(Worker& worker) {
  Goroutine& self = worker.goroutines.take();
  self.is_thread = true;
  self.bound_worker = &worker;
  self.id = static_cast<GoroutineId>(int{worker.thread_id});
  self.created_at = Pc{};
  self.ancestry = nullptr;
  change_state(self, State::free, State::running);
  worker.current = &self;

  const events::Unobserved unobserved;
  pthread_once(&key_once, [] { pthread_key_create(&exit_key, end_ordinary_thread); });
  pthread_setspecific(exit_key, &worker);
}

}  // namespace

[[gnu::cold, gnu::noinline]] Worker& adopt_thread(Worker::Kind kind) {
  events::introduce_scheduler(diagnostics.view);
  Worker& worker = take_worker();
  worker.thread_id = static_cast<int>(base::system_call(SYS_gettid));
  worker.random_state = base::mix(ticks(now()), worker.thread_id);
  worker.error_number = &errno;
  worker.exceptions = exception_state();
  if (kind == Worker::Kind::ordinary) begin_ordinary_thread(worker);
  worker.kind = kind;
  own_worker = &worker;
  return worker;
}

void abandon_thread(Worker& worker) {
  own_worker = nullptr;
  worker.kind = Worker::Kind::unused;
  worker.goroutines.flush();
  worker.current = nullptr;
  worker.idle_race_task = nullptr;
  set_depth(worker, 0);
  give_worker(worker);
}

void forget_this_worker() { own_worker = nullptr; }

}  // namespace heddle::goroutines
