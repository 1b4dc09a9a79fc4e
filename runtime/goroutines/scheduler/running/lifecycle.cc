// A goroutine gets its stack only when it first runs, so those that wait for their first turn cost
// little, and short ones follow each other on one warm stack.
//
// A goroutine cannot free the stack that it is on. It either lends it to the next, or leaves that
// and its record to the scheduler's stack of the same thread. Each processor's counts of starts and
// ends are changed only by its worker, and only grow.
#include "runtime/goroutines/scheduler/running/lifecycle.h"

#include "runtime/events/goroutines.h"
#include "runtime/events/tasks.h"
#include "runtime/goroutines/scheduler/running/locals.h"
#include "runtime/goroutines/scheduler/running/scope.h"
#include "runtime/goroutines/scheduler/running/switching.h"
#include "runtime/goroutines/scheduler/running/turns.h"
#include "runtime/goroutines/scheduler/state/announcements.h"
#include "runtime/goroutines/scheduler/state/diagnostics.h"
#include "runtime/goroutines/scheduler/state/processor.h"
#include "runtime/goroutines/scheduler/support/objects.h"

namespace heddle::goroutines {
namespace {

constinit std::atomic<StackClass> default_stack = StackClass::usual;

// By threads without a processor.
alignas(base::cache_line_size) constinit std::atomic<std::uint64_t> started_elsewhere = 0;
alignas(base::cache_line_size) constinit std::atomic<std::uint64_t> ended_elsewhere = 0;

// Every goroutine is created here.
[[gnu::always_inline]] inline void initialize(Worker& worker, Goroutine& goroutine,
                                              const detail::Callable& callable, Pc creator) {
  const Goroutine& parent = *worker.current;
  change_state(goroutine, State::free, State::created);
  goroutine.callable = &callable;
  goroutine.stack = {.size = default_stack};
  goroutine.created_at = creator;
  goroutine.creator = parent.is_thread ? GoroutineId::none : GoroutineId{parent.id};
  goroutine.ancestry = records_ancestry ? diagnostics.record_ancestry(parent) : nullptr;
  const events::NewGoroutine created =
      events::goroutine_created(static_cast<std::uint64_t>(worker.goroutines.take_id()), creator,
                                parent.is_thread ? nullptr : &parent.labels);
  goroutine.race_task = created.task;
  goroutine.labels.store(created.labels, std::memory_order_relaxed);  // They guard nothing.
  goroutine.id = GoroutineId{created.id};
}

[[gnu::always_inline]] inline void launch(Worker& worker, Goroutine& goroutine) {
  change_state(goroutine, State::created, State::runnable);
  if (events::is_schedule_observed()) announce::launched(worker, goroutine);
  if (Processor* processor = worker.processor) {
    processor->goroutines_started += 1;
  } else {
    started_elsewhere++;
  }
  if (!turns::are_in_use() || !turns::withhold(goroutine)) enqueue(worker, goroutine);
}

[[gnu::always_inline]] inline void free_record(Worker& worker, Goroutine& goroutine, State state) {
  events::detach_task(goroutine.race_task);
  if (goroutine.ancestry != nullptr) [[unlikely]] {
    diagnostics.drop_ancestry(goroutine);
  }
  change_state(goroutine, state, State::free);
  worker.goroutines.give(goroutine);
}

// Every goroutine ends here.
[[gnu::always_inline]] inline void end(Worker& worker, Goroutine& goroutine) {
  goroutine.stack.bottom = {};
  free_record(worker, goroutine, State::running);
  if (events::is_schedule_observed()) announce::ended(goroutine);
  if (Processor* processor = worker.processor) {
    processor->goroutines_ended += 1;
  } else {
    ended_elsewhere++;
  }
}

[[gnu::always_inline]] inline void run_closure(Goroutine& self) {
  reset_floating_point_control();
  if (events::checks_races()) events::goroutine_entered(self.race_task, self.stack.usable());
  leave_runtime();
  self.callable->call(self.closure);
  destroy_object(self.callable->type, self.closure);
  if (self.closure_is_allocated) free_for_program(self.closure);
  destroy_locals(self);
  if (this_worker() == nullptr) [[unlikely]] {
    base::fatal("a goroutine returned in the child of a fork. Call exec or _exit there.");
  }
  enter_runtime();
}

bool can_inherit_stack(const Worker& worker, const Goroutine& ended, const Goroutine& next) {
  return !next.stack && next.stack.size == ended.stack.size && !events::checks_races() &&
         !is_gate_closed_to(worker);
}

}  // namespace

[[gnu::always_inline]] void start_goroutine(const detail::Callable& callable, void* object,
                                            std::size_t stack_size, Pc creator) {
  // A race engine would take one closure in a reused record for the last one.
  const detail::Type& type = callable.type;
  void* allocated = nullptr;
  if (type.size > sizeof(Goroutine::small_closure) || events::checks_races()) {
    allocated = allocate_for_program(type.size, type.alignment);
    move_object(type, allocated, object);
  }

  const Scope scope;
  Worker& worker = *this_worker();
  Goroutine& goroutine = worker.goroutines.take();
  goroutine.closure_is_allocated = allocated != nullptr;
  goroutine.closure = allocated != nullptr ? allocated : goroutine.small_closure.data();
  if (allocated == nullptr) move_object(type, goroutine.closure, object);
  initialize(worker, goroutine, callable, creator);
  if (stack_size != 0) goroutine.stack.size = stack_class_for(stack_size);
  launch(worker, goroutine);
}

Goroutine& create_goroutine(const detail::Callable& callable, void* closure, Pc creator) {
  Worker& worker = *this_worker();
  Goroutine& goroutine = worker.goroutines.take();
  goroutine.closure = closure;
  goroutine.closure_is_allocated = false;
  initialize(worker, goroutine, callable, creator);
  return goroutine;
}

void launch(Goroutine& goroutine) { launch(*this_worker(), goroutine); }

void discard(Goroutine& goroutine) { free_record(*this_worker(), goroutine, State::created); }

void goroutine_main() {
  while (true) {
    Goroutine& self = this_goroutine();
    run_closure(self);
    if (turns::are_in_use()) turns::pass_on(self);
    Worker& worker = *this_worker();
    Goroutine* next = self.bound_worker == nullptr ? take_local_goroutine(worker) : nullptr;
    if (next != nullptr && can_inherit_stack(worker, self, *next)) {
      next->stack = self.stack;
      end(worker, self);
      begin_turn(worker, *next);
      continue;
    }
    events::switch_to_task(worker.idle_race_task);
    worker.chosen = next;
    worker.finished = &self;
    worker.current = nullptr;
    SavedContext abandoned;
    switch_context(abandoned, worker.scheduler_context);
  }
}

void clear_away(Worker& worker, Goroutine& goroutine) {
  if (events::checks_races()) events::stack_vacated(goroutine.stack.usable());
  if (Processor* processor = worker.processor) {
    processor->stacks.give(goroutine.stack);
  } else {
    free_stack(goroutine.stack);
  }
  goroutine.bound_worker = nullptr;
  goroutine.thread_locks = 0;
  goroutine.foreign_locks = 0;
  end(worker, goroutine);
}

// Ends are read first, so that none is seen without its start.
std::size_t count_goroutines() {
  std::uint64_t ended = ended_elsewhere;
  for (const Processor* processor : all_processors()) ended += processor->goroutines_ended;
  std::atomic_thread_fence(std::memory_order_seq_cst);
  std::uint64_t started = started_elsewhere;
  for (const Processor* processor : all_processors()) started += processor->goroutines_started;
  return started - std::min(started, ended);
}

}  // namespace heddle::goroutines

namespace heddle::detail {

using namespace goroutines;  // NOLINT(google-build-using-namespace)

std::uint64_t goroutine_id() noexcept {
  const Worker* worker = this_worker();
  if (worker == nullptr || worker->current == nullptr || worker->current->is_thread) return 0;
  return static_cast<std::uint64_t>(GoroutineId{worker->current->id});
}

std::size_t goroutine_count() noexcept { return count_goroutines(); }

std::size_t exchange_stack_size(std::size_t bytes) noexcept {
  return size_of(bytes == 0 ? default_stack.load()
                            : default_stack.exchange(stack_class_for(bytes)));
}

}  // namespace heddle::detail
