// The seam between the sources of events (the libc layer) and the observers (the race engine). No
// other file in runtime/ names an observer. An event that only one observer cares for is that
// observer's own function; the rest are inline here, so that a further observer is one more line.
#pragma once

#include <cstddef>

#include "base/address.h"
#include "racert/engine.h"
#include "racert/heap.h"
#include "racert/memory.h"
#include "racert/origin.h"
#include "racert/synchronization.h"
#include "racert/tasks.h"

namespace heddle::runtime::events {

using racert::CriticalSection;
using racert::Host;
using racert::LockMode;
using racert::Origin;
using racert::SignalFrames;
using racert::Task;
using racert::TaskKind;

// ---- The process --------------------------------------------------------------------------------

using racert::abandon_frames;
using racert::after_fork_in_child;
using racert::after_fork_in_parent;
using racert::before_fork;
using racert::finish;
using racert::forget_library;
using racert::initialize;
using racert::is_busy;
using racert::is_initialized;
using racert::is_instrumented;
using racert::notify_when_idle;

// ---- Tasks --------------------------------------------------------------------------------------

using racert::about_to_block;
using racert::cancel_task;
using racert::create_task;
using racert::current_task;
using racert::describe_stack;
using racert::detach_task;
using racert::finish_thread;
using racert::join_task;
using racert::name_task;
using racert::start_thread;
using racert::switch_to_task;

// ---- Order --------------------------------------------------------------------------------------

using racert::acquire_everything;
using racert::lock_acquired;
using racert::lock_created;
using racert::lock_destroyed;
using racert::lock_releasing;

// A clock is named by the address of any byte, which is not accessed.
inline void release(const volatile void* clock) { racert::release(address_of(clock)); }
inline void acquire(const volatile void* clock) { racert::acquire(address_of(clock)); }
inline void forget_clock(const volatile void* clock) { racert::forget_clock(address_of(clock)); }

// ---- Memory -------------------------------------------------------------------------------------

using racert::default_heap_alignment;
using racert::forget;
using racert::heap_allocate;
using racert::heap_allocate_zeroed;
using racert::heap_block_size;
using racert::heap_free;
using racert::heap_owns;
using racert::heap_reallocate;
using racert::ignore_races_in;
using racert::is_program_memory;
using racert::read;
using racert::write;
using racert::write_as_unmap;

// The running task's accesses go unchecked while this lives.
class [[nodiscard]] Unchecked {
 public:
  Unchecked() { racert::begin_ignoring_accesses(); }
  Unchecked(const Unchecked&) = delete;
  Unchecked& operator=(const Unchecked&) = delete;
  ~Unchecked() { racert::end_ignoring_accesses(); }
};

// The same, and its synchronization adds no order.
class [[nodiscard]] Unobserved {
 public:
  Unobserved() { racert::begin_ignoring_synchronization(); }
  Unobserved(const Unobserved&) = delete;
  Unobserved& operator=(const Unobserved&) = delete;
  ~Unobserved() { racert::end_ignoring_synchronization(); }

 private:
  Unchecked unchecked_;
};

}  // namespace heddle::runtime::events
