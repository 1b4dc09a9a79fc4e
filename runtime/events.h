// The seam between the libc layer and the observers: the race engine, the profilers and the tracer.
// An event that only one observer cares for is that observer's own function; the rest are inline
// here, so that a further observer is one more line.
//
// The layer is compiled once with the race engine and once without. The others are in both.
#pragma once

#include <cstddef>

#include "base/address.h"
#include "base/host.h"
#include "base/namer.h"
#include "base/own_threads.h"
#include "base/profile_request.h"
#include "pprof/profiler.h"
#include "pprof/samplers/cpu.h"
#include "pprof/samplers/heap.h"
#include "pprof/samplers/task_labels.h"
#include "pprof/samplers/threads.h"
#include "pprof/samplers/waits.h"
#include "runtime/tracing.h"
#include "trace/record/events.h"
#include "trace/tracer.h"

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
  base::stop_naming_for_fork();
  tracer::before_fork();
  racert::before_fork();
  profiler::before_fork();
}

inline void after_fork_in_parent() {
  racert::after_fork_in_parent();
  tracer::after_fork_in_parent();
  profiler::after_fork_in_parent();
  base::resume_naming_after_fork();
}

inline void after_fork_in_child() {
  racert::after_fork_in_child();
  tracer::after_fork_in_child();
  profiler::after_fork_in_child();
  base::forget_own_threads();
  base::resume_naming_after_fork();
}

// It starts threads, so it must follow every fork handler.
inline void restart_in_child() {
  profiler::restart_in_child();
  tracer::start_requested_trace();
}

// Once. A second caller waits for the first.
inline void write_requested_files() {
  if (!profiler::is_present) return;
  tracer::finish_trace_file();
  profiler::write_requested_files();
}

// Returns the status with which to leave.
inline int finish(int status) {
  write_requested_files();
  return racert::finish(status);
}

// The next program counts its own races, and writes the process's profiles.
inline void before_exec() { racert::finish(0); }

// ---- Profiles and traces ------------------------------------------------------------------------

using profiler::give_up_profiling_signal;
using profiler::LabelSet;
using profiler::note_allocation;
using profiler::note_free;
using profiler::take_cpu_sample;
inline constexpr auto record_pending_stacks = profiler::drain_cpu_samples;

inline bool may_profile() { return profiler::is_present; }

using tracer::forget_code;

// The profilers and the tracer stay out of a process that neither links their interface nor runs
// under `heddle profile`. `environment` is null if it cannot be trusted.
inline void start_profilers(const char* const* environment, bool has_interface,
                            const base::Host& host, profiler::SignalClaim claim_profiling_signal) {
  if (!base::read_profile_request(environment) && !has_interface) return;
  base::host = host;
  base::enable_naming(environment);
  profiler::initialize(has_interface, claim_profiling_signal, tracer::trace_stream);
  {
    const CriticalSection critical;
    initialize_tracer();
  }
  profiler::start_requested_profiles();
  tracer::start_requested_trace();
}

// What a new thread gets from its creator.
struct Birth {
  Pc routine{};
  LabelSet labels{};
  tracer::ActorId actor{};
};

// Call these three only if may_profile(). The creator calls the second if starting the thread
// fails.
inline Birth note_thread_creation(Pc routine) {
  profiler::note_thread_creation();
  return {routine, profiler::current_labels(), tracer::note_thread_creation(routine)};
}

inline void note_failed_creation(const Birth& birth) {
  profiler::note_failed_creation();
  tracer::note_failed_creation(birth.actor);
}

inline void add_this_thread(const Birth& birth) {
  profiler::add_this_thread(birth.routine, birth.labels);
  const CriticalSection critical;
  tracer::add_this_thread(birth.actor);
}

// Returns whether only the observers' own threads now keep the process alive.
inline bool remove_this_thread(std::uintptr_t handle) {
  if (may_profile()) {
    const CriticalSection critical;
    tracer::remove_this_thread(Address{handle});
  }
  return profiler::remove_this_thread();
}

// ---- Waiting ------------------------------------------------------------------------------------

using WaitReason = tracer::Reason;

inline bool are_waits_timed() {
  // One branch for both.
  return (static_cast<int>(profiler::are_waits_timed()) | static_cast<int>(tracer::is_tracing())) !=
         0;
}

// The running task waits, from construction until end(), for another to call waking(object).
class [[nodiscard]] Wait {
 public:
  Wait(WaitReason reason, Address object, bool may_block = true) : object_(object) {
    if (!may_block || !are_waits_timed()) return;
    if (reason != WaitReason::system_call) began_ = profiler::begin_wait();
    if (tracer::is_tracing()) tracer::wait_began(reason);
  }

  // Passes on the result of the call that waited, which is zero if it was woken.
  template <class Result>
  Result end(Result result) const {
    if (tracer::is_tracing()) result == 0 ? tracer::woken_through(object_) : tracer::resumed();
    if (began_ != 0) profiler::end_wait(began_);
    return result;
  }

  // In place of end(), if the call found that there was nothing to wait for.
  static void cancel() {
    if (tracer::is_tracing()) tracer::resumed();
  }

 private:
  Address object_;
  Nanoseconds began_ = 0;
};

inline void waking(const volatile void* object) {
  if (tracer::is_tracing()) tracer::releasing(address_of(object));
}

// `take` waits for a lock that another holds.
template <class Take>
int wait_for_lock(const volatile void* lock, Take take) {
  const Wait wait(WaitReason::sync, address_of(lock));
  const bool is_queued = profiler::join_queue(address_of(lock));
  tracer::join_lock_queue(address_of(lock));
  const int result = take();
  tracer::leave_lock_queue(address_of(lock));
  if (is_queued) profiler::leave_queue(address_of(lock));
  return wait.end(result);
}

// `unlock` lets go of a lock that others may be waiting for.
template <class Unlock>
int hand_over_lock(const volatile void* lock, Unlock unlock) {
  const profiler::Contention contention = profiler::take_contention(address_of(lock));
  if (tracer::is_tracing() && tracer::may_have_waiters(address_of(lock))) waking(lock);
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
