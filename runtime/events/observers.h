// How events reach the observers: the race engine, the profilers and the tracer.
//
// Everything that happens in a program is told to one function in this folder, which tells each
// observer that cares. No other part of runtime/ knows the observers.
//
// Which of them exist is settled when a runtime is linked, by the one file of link/ that defines
// the three functions at the end of this header. Each runtime is then optimised as a whole, so
// where the answer is a constant, an event becomes a direct call or no code at all. The goroutine
// runtime is built once for every kind of program, and finds the observers in the process. That is
// why the events that it can raise go through the tables here. Those in process/ come only from
// interceptors, which are always linked together with the observers, and call them by name.
#pragma once

#include <atomic>
#include <cstddef>
#include <cstdint>

#include "base/address.h"
#include "base/own_threads.h"
#include "pprof/samplers/goroutines.h"
#include "pprof/samplers/task_labels.h"
#include "pprof/samplers/waits.h"
#include "racert/engine.h"
#include "racert/faults/locks.h"
#include "racert/memory.h"
#include "racert/origin.h"
#include "racert/synchronization.h"
#include "racert/tasks.h"
#include "trace/record/events.h"
#include "trace/record/scheduler.h"

namespace heddle::runtime::events {

using racert::LockMode;
using racert::Misuse;
using racert::Origin;
using racert::Task;

// The members of these tables are references, so that none can be left out.

// Heddle's own engine, or ThreadSanitizer. racert/ describes the functions that it has.
struct RaceEngine {
  // An engine that numbers its tasks replaces `id`.
  Task* (&create_goroutine)(Pc creator, std::uint64_t& id);
  Task* (&create_stand_in)();
  decltype(racert::detach_task)& detach_task;
  decltype(racert::current_task)& current_task;
  decltype(racert::switch_to_task)& switch_to_task;

  std::size_t (&bytes_above_stack)(std::size_t stack_size);
  void (&give_stack)(Task* task, AddressRange stack);
  void (&forget_stack)(AddressRange stack);

  decltype(racert::acquire)& acquire;
  decltype(racert::release)& release;
  decltype(racert::release_replacing)& release_replacing;
  decltype(racert::prefetch_clock)& prefetch_clock;
  decltype(racert::forget_clock)& forget_clock;
  decltype(racert::acquire_everything)& acquire_everything;

  decltype(racert::lock_created)& lock_created;
  decltype(racert::lock_destroyed)& lock_destroyed;
  decltype(racert::lock_acquired)& lock_acquired;
  bool (&lock_releasing)(Address lock, LockMode mode, Origin origin);
  decltype(racert::holds_locks)& holds_locks;
  decltype(racert::check_lock_order)& check_lock_order;
  decltype(racert::forget_lock_order)& forget_lock_order;
  decltype(racert::doubt_holders)& doubt_holders;
  decltype(racert::report_misuse)& report_misuse;

  decltype(racert::read)& read;
  decltype(racert::write)& write;
  decltype(racert::forget)& forget;
  decltype(racert::ignore_races_in)& ignore_races_in;
  decltype(racert::begin_ignoring_accesses)& begin_ignoring_accesses;
  decltype(racert::end_ignoring_accesses)& end_ignoring_accesses;
  decltype(racert::begin_ignoring_synchronization)& begin_ignoring_synchronization;
  decltype(racert::end_ignoring_synchronization)& end_ignoring_synchronization;
  decltype(racert::is_busy)& is_busy;

  bool can_forget;            // Whether forget() has any effect.
  bool tolerates_preemption;  // Whether a signal handler may stop a thread that is not busy.
  unsigned own_threads;       // How many it starts, once the program has started any.
};

struct Profilers {
  const bool& is_present;  // This holds for the tracer too.
  const std::atomic<bool>& times_waits;
  std::atomic<const profiler::GoroutineSource*>& goroutine_source;
  decltype(base::count_own_threads)& count_own_threads;
  decltype(profiler::current_labels)& current_labels;
  decltype(profiler::begin_wait)& begin_wait;
  decltype(profiler::end_wait)& end_wait;
  decltype(profiler::join_queue)& join_queue;
  decltype(profiler::leave_queue)& leave_queue;
  decltype(profiler::take_contention)& take_contention;
  decltype(profiler::charge_contention)& charge_contention;
};

struct Tracer {
  const std::atomic<bool>& is_on;
  std::atomic<const tracer::Scheduler*>& scheduler;
  decltype(tracer::goroutine_created)& goroutine_created;
  decltype(tracer::goroutine_started)& goroutine_started;
  decltype(tracer::goroutine_yielded)& goroutine_yielded;
  decltype(tracer::goroutine_preempted)& goroutine_preempted;
  decltype(tracer::goroutine_stalled)& goroutine_stalled;
  decltype(tracer::goroutine_ended)& goroutine_ended;
  decltype(tracer::goroutine_readied)& goroutine_readied;
  decltype(tracer::thread_readied)& thread_readied;
  decltype(tracer::parked)& parked;
  decltype(tracer::processor_started)& processor_started;
  decltype(tracer::processor_stopped)& processor_stopped;
  decltype(tracer::processors_resized)& processors_resized;
  decltype(tracer::wait_began)& wait_began;
  decltype(tracer::resumed)& resumed;
  decltype(tracer::woken_through)& woken_through;
  decltype(tracer::releasing)& releasing;
  decltype(tracer::join_lock_queue)& join_lock_queue;
  decltype(tracer::leave_lock_queue)& leave_lock_queue;
  decltype(tracer::may_have_waiters)& may_have_waiters;
  decltype(tracer::is_busy)& is_busy;
};

struct Observers {
  const RaceEngine* race_engine;  // Null in a runtime that only profiles.
  Profilers profilers;
  Tracer tracer;
};

bool checks_races();
const RaceEngine& race_engine();  // Only if checks_races().
const Observers* observers();     // Null in a process that has only the goroutine runtime.

// Whether the profilers and the tracer have been started with the program.
inline bool may_profile() { return observers() != nullptr && observers()->profilers.is_present; }

// The two flags guard no data, so they are read relaxed.

inline bool are_waits_profiled() {
  return observers() != nullptr &&
         observers()->profilers.times_waits.load(std::memory_order_relaxed);
}

inline bool is_tracing() {
  return observers() != nullptr && observers()->tracer.is_on.load(std::memory_order_relaxed);
}

}  // namespace heddle::runtime::events

namespace heddle {
namespace events = runtime::events;  // NOLINT(misc-unused-alias-decls)
}  // namespace heddle
