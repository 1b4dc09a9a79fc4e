// The seam between the libc layer and the observers: the race engine and the profilers. An event
// that only one observer cares for is that observer's own function; the rest are inline here, so
// that a further observer is one more line.
//
// The layer is compiled once with the race engine and once without. The profilers are in both.
#pragma once

#include <cstddef>

#include "base/address.h"
#include "pprof/cpu.h"
#include "pprof/heap.h"
#include "pprof/locks.h"
#include "pprof/profiler.h"
#include "pprof/threads.h"
#include "pprof/waits.h"

#ifdef HEDDLE_NO_RACE_ENGINE
#include "runtime/no_race_engine.h"
#else
#include "racert/engine.h"
#include "racert/heap.h"
#include "racert/memory.h"
#include "racert/origin.h"
#include "racert/synchronization.h"
#include "racert/tasks.h"
#endif

namespace heddle::runtime::events {

#ifdef HEDDLE_NO_RACE_ENGINE
inline constexpr bool checks_races = false;
namespace racert = no_race_engine;
#else
inline constexpr bool checks_races = true;
#endif

using racert::CriticalSection;
using racert::Host;
using racert::LockMode;
using racert::Origin;
using racert::SignalFrames;
using racert::Task;
using racert::TaskKind;

// ---- The process --------------------------------------------------------------------------------

using racert::abandon_frames;
using racert::forget_library;
using racert::initialize;
using racert::is_busy;
using racert::is_initialized;
using racert::is_instrumented;
using racert::notify_when_idle;

// The engine is not kept standing while a profile is written. A thread that is inside it may record
// a sample on its way out, so recording stops last.
inline void before_fork() {
  profiler::stop_writing_for_fork();
  racert::before_fork();
  profiler::stop_recording_for_fork();
}

inline void after_fork_in_parent() {
  racert::after_fork_in_parent();
  profiler::resume_after_fork();
}

inline void after_fork_in_child() {
  racert::after_fork_in_child();
  profiler::after_fork_in_child();
}

// Returns the status with which to leave.
inline int finish(int status) {
  profiler::write_requested_files();
  return racert::finish(status);
}

// The next program counts its own races, and writes the process's profiles.
inline void before_exec() { racert::finish(0); }

// ---- Profiles -----------------------------------------------------------------------------------

using ProfilerHost = profiler::Host;
using profiler::current_labels;
using profiler::give_up_profiling_signal;
using profiler::LabelSet;
using profiler::note_allocation;
using profiler::note_free;
using profiler::restart_in_child;
using profiler::start_requested_profiles;
using profiler::take_cpu_sample;
using profiler::write_requested_files;
inline constexpr auto initialize_profilers = profiler::initialize;
inline constexpr auto record_pending_stacks = profiler::drain_cpu_samples;

inline bool may_profile() { return profiler::is_present; }

using profiler::add_this_thread;
using profiler::note_failed_creation;
using profiler::note_thread_creation;
using profiler::remove_this_thread;

// ---- Waiting ------------------------------------------------------------------------------------

using profiler::are_waits_timed;

// The running task waits for another, from construction until end().
class [[nodiscard]] Wait {
 public:
  explicit Wait(bool may_block = true)
      : began_(may_block && are_waits_timed() ? profiler::begin_wait() : 0) {}

  void end() const {
    if (began_ != 0) profiler::end_wait(began_);
  }

  // Passes on the result of the call that waited.
  template <class Result>
  Result end(Result result) const {
    end();
    return result;
  }

 private:
  profiler::Nanoseconds began_;
};

// `take` waits for a lock that another holds.
template <class Take>
int wait_for_lock(const volatile void* lock, Take take) {
  const Wait wait;
  const bool is_queued = profiler::join_queue(address_of(lock));
  const int result = take();
  if (is_queued) profiler::leave_queue(address_of(lock));
  return wait.end(result);
}

// `unlock` lets go of a lock that others may be waiting for.
template <class Unlock>
int hand_over_lock(const volatile void* lock, Unlock unlock) {
  const profiler::Contention contention = profiler::take_contention(address_of(lock));
  const int result = unlock();
  profiler::charge_contention(contention);
  return result;
}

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
