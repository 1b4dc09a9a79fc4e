#include "runtime/events/process/threads.h"

#include "pprof/samplers/task_labels.h"
#include "pprof/samplers/threads.h"
#include "runtime/events/accesses.h"
#include "runtime/events/process/critical_section.h"

namespace heddle::runtime::events {

// The engine needs it for itself, for reports, and for frames that instrumentation has made larger.
// The profilers need room only for a signal and a stack walk.
std::size_t stack_headroom() { return (checks_races() ? 256 : 32) << 10; }

Birth thread_creating(Pc routine, std::size_t stack_size, Origin origin) {
  Birth birth{.routine = routine};
  if (checks_races())
    birth.task = racert::create_task(racert::TaskKind::thread, stack_size, origin);
  if (may_profile()) {
    profiler::note_thread_creation();
    birth.labels = profiler::current_labels();
    birth.actor = tracer::note_thread_creation(routine);
  }
  return birth;
}

void thread_creation_failed(const Birth& birth) {
  if (may_profile()) {
    profiler::note_failed_creation();
    tracer::note_failed_creation(birth.actor);
  }
  if (checks_races()) racert::cancel_task(birth.task);
}

void thread_entered(const Birth& birth) {
  if (checks_races()) racert::start_thread(birth.task);
}

void thread_running(const Birth& birth) {
  if (!may_profile()) return;
  profiler::add_this_thread(birth.routine, birth.labels);
  const CriticalSection critical;
  tracer::add_this_thread(birth.actor);
}

void stack_found(AddressRange stack, AddressRange thread_locals) {
  if (checks_races()) racert::describe_stack(stack, thread_locals);
}

bool thread_ending(std::uintptr_t handle) {
  if (may_profile()) {
    const CriticalSection critical;
    tracer::remove_this_thread(Address{handle});
  }
  return profiler::remove_this_thread();
}

void thread_ended(AddressRange stack) {
  // libc may unmap the stack, and the loader map a library there, out of sight.
  forget(stack);
  if (checks_races()) racert::finish_thread();
}

void thread_joined(Task* task) {
  if (checks_races()) racert::join_task(task);
}

void task_named(Task* task, std::string_view name) {
  if (checks_races()) racert::name_task(task, name);
}

Task* fiber_created(std::size_t stack_size, Origin origin) {
  return checks_races() ? racert::create_task(racert::TaskKind::fiber, stack_size, origin)
                        : nullptr;
}

void jumping_to(Address stack_pointer) {
  if (!checks_races()) return;
  racert::abandon_walks();
  racert::abandon_frames(stack_pointer);
}

}  // namespace heddle::runtime::events
