// The life of goroutines, of their stacks and of the scheduler's processors.
#pragma once

#include <sys/types.h>

#include <atomic>
#include <cstddef>
#include <cstdint>

#include "base/address.h"
#include "runtime/events/observers.h"
#include "runtime/events/waits.h"

namespace heddle::runtime::events {

// ---- Goroutines and their stacks ----------------------------------------------------------------

// A goroutine's labels in profiles. They guard no data.
using Labels = std::atomic<std::uint32_t>;

// What the scheduler keeps with a goroutine for the observers.
struct NewGoroutine {
  Task* task = nullptr;
  std::uint64_t id;
  std::uint32_t labels = 0;
};

// What the running task has done happens before the goroutine starts. A race engine may choose
// another number than `id`. `inherited` is null if the creator is an ordinary thread.
[[gnu::always_inline]] inline NewGoroutine goroutine_created(std::uint64_t id, Pc creator,
                                                             const Labels* inherited) {
  NewGoroutine created{.id = id};
  if (may_profile()) {
    created.labels = inherited != nullptr
                         ? inherited->load()
                         : static_cast<std::uint32_t>(observers()->profilers.current_labels());
  }
  if (checks_races()) {
    std::uint64_t chosen = id;
    created.task = race_engine().create_goroutine(creator, chosen);
    created.id = chosen;
  }
  return created;
}

// The calling thread runs the goroutine from now on, for the first time.
inline void goroutine_entered(Task* task, AddressRange stack) {
  if (!checks_races()) return;
  race_engine().give_stack(task, stack);
  race_engine().switch_to_task(task);
}

// A task for a parked thread to run as, while others act on behalf of its own.
inline Task* create_stand_in() {
  return checks_races() ? race_engine().create_stand_in() : nullptr;
}

// The observers get this much memory above the top of each stack.
inline std::size_t bytes_above_stack(std::size_t stack_size) {
  return checks_races() ? race_engine().bytes_above_stack(stack_size) : 0;
}

// The memory is to be another goroutine's stack. Its contents may be lost.
inline void stack_vacated(AddressRange stack) {
  if (checks_races()) race_engine().forget_stack(stack);
}

// ---- Stopping threads ---------------------------------------------------------------------------

// Whether a signal handler may ever hold a thread still.
inline bool tolerates_preemption() { return !checks_races() || race_engine().tolerates_preemption; }

// Whether the calling thread is inside an observer, where it must not be held.
inline bool is_inside_observer() {
  return (checks_races() && race_engine().is_busy()) ||
         (is_tracing() && observers()->tracer.is_busy());
}

// The threads that the observers have started. They wake no goroutine.
inline std::size_t count_observer_threads(bool has_started_threads) {
  return (may_profile() ? observers()->profilers.count_own_threads() : 0) +
         (checks_races() && has_started_threads ? race_engine().own_threads : 0);
}

// ---- Scheduling ---------------------------------------------------------------------------------
//
// Raise these only if is_schedule_observed(). Each comes after the change of state that it reports,
// and before another thread can act on that. An observer that begins meanwhile then either finds
// the new state in the SchedulerView or gets the event.

using GoroutineNumber = tracer::ActorId;  // None for an ordinary thread.
using tracer::Agent;
using tracer::ProcessorId;

inline bool is_schedule_observed() { return is_tracing(); }

// It has become runnable for the first time.
inline void goroutine_launched(GoroutineNumber goroutine, Pc creator, Agent agent) {
  observers()->tracer.goroutine_created(goroutine, creator, agent);
}

inline void goroutine_resumed(GoroutineNumber goroutine, ProcessorId processor) {
  observers()->tracer.goroutine_started(goroutine, processor);
}

inline void goroutine_yielded(GoroutineNumber goroutine) {
  observers()->tracer.goroutine_yielded(goroutine);
}

inline void goroutine_preempted(GoroutineNumber goroutine) {
  observers()->tracer.goroutine_preempted(goroutine);
}

// It has been found on `thread`, which may be asleep in a call that nobody reported.
inline void goroutine_stalled(GoroutineNumber goroutine, pid_t thread) {
  observers()->tracer.goroutine_stalled(goroutine, thread);
}

inline void goroutine_ended(GoroutineNumber goroutine) {
  observers()->tracer.goroutine_ended(goroutine);
}

// The running goroutine, or the calling ordinary thread.
inline void parked(GoroutineNumber goroutine, WaitReason reason) {
  observers()->tracer.parked(goroutine, reason);
}

inline void goroutine_readied(GoroutineNumber goroutine, Agent agent) {
  observers()->tracer.goroutine_readied(goroutine, agent);
}

inline void thread_readied(pid_t thread, Agent agent) {
  observers()->tracer.thread_readied(thread, agent);
}

// The calling ordinary thread, which had parked.
inline void thread_resumed() { observers()->tracer.resumed(); }

inline void processor_started(ProcessorId processor, pid_t thread) {
  observers()->tracer.processor_started(processor, thread);
}

inline void processor_stopped(ProcessorId processor) {
  observers()->tracer.processor_stopped(processor);
}

inline void processors_resized(std::size_t count) { observers()->tracer.processors_resized(count); }

}  // namespace heddle::runtime::events
