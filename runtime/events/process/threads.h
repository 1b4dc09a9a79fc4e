// The life of a thread, and of a fiber that has a stack of its own.
#pragma once

#include <cstddef>
#include <cstdint>
#include <string_view>

#include "base/address.h"
#include "pprof/records/labels.h"
#include "racert/engine.h"
#include "racert/tasks.h"
#include "runtime/events/observers.h"
#include "trace/record/events.h"

namespace heddle::runtime::events {

// What a new thread gets from its creator. The creator owns the task, until it calls
// thread_joined(), detach_task() or thread_creation_failed().
struct Birth {
  Task* task = nullptr;
  Pc routine{};
  profiler::LabelSet labels{};
  tracer::ActorId actor{};
};

// A thread needs this much more stack than it has asked for.
std::size_t stack_headroom();

// What the running task has done happens before the thread starts.
Birth thread_creating(Pc routine, std::size_t stack_size, Origin origin);
void thread_creation_failed(const Birth& birth);

// On the new thread: the first before anything else, and the second before its routine.
void thread_entered(const Birth& birth);
void thread_running(const Birth& birth);

// Where the calling thread's stack and thread-local storage lie, for reports.
void stack_found(AddressRange stack, AddressRange thread_locals);

// The calling thread has run the last of the program's code. `handle` is what a thread that joins
// it waits for. Returns whether only the observers' own threads now keep the process alive.
bool thread_ending(std::uintptr_t handle);

// Its last event.
void thread_ended(AddressRange stack);

// Everything that the thread did happens before what the running task does next.
void thread_joined(Task* task);

void task_named(Task* task, std::string_view name);

// What the running task has done happens before the fiber first runs.
Task* fiber_created(std::size_t stack_size, Origin origin);

// Before a jump that abandons the functions whose frames lie below `stack_pointer`.
void jumping_to(Address stack_pointer);

}  // namespace heddle::runtime::events
