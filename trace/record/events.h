// What the tracer is told. Each event is about the calling thread, or about the goroutine that it
// runs, unless it names another. Call one only while is_tracing(), and before any other thread can
// act on what it reports.
//
// The events take no lock, call no function of libc and leave errno alone. They are usable in a
// signal handler and inside malloc; one that interrupts another is dropped.
#pragma once

#include <sys/types.h>

#include <atomic>
#include <cstdint>
#include <string_view>

#include "base/address.h"

namespace heddle::tracer {

// It guards no data, so it may be read relaxed.
extern constinit std::atomic<bool> is_on;
inline bool is_tracing() { return is_on.load(std::memory_order_relaxed); }

// A goroutine or an ordinary thread, by its number in the trace.
enum class ActorId : std::uint64_t { none = 0 };
enum class ProcessorId : std::uint32_t { none = UINT32_MAX };
enum class TaskId : std::uint64_t { none = 0 };

// In the order of format::reasons.
enum class Reason : std::uint8_t {
  receive,
  send,
  select,
  sync,
  condition,
  network,
  sleep,
  system_call,
  other,
};

// ---- Goroutines and processors ------------------------------------------------------------------

// Whether the running goroutine or thread did it, or the scheduler for a timer or the network.
enum class Agent : std::uint8_t { scheduler, caller };

void goroutine_created(ActorId goroutine, Pc site, Agent agent);
void goroutine_started(ActorId goroutine, ProcessorId processor);
void goroutine_yielded(ActorId goroutine);
void goroutine_preempted(ActorId goroutine);
void goroutine_ended(ActorId goroutine);

// `goroutine` is none if an ordinary thread parks. That thread later calls resumed().
void parked(ActorId goroutine, Reason reason);
void goroutine_readied(ActorId goroutine, Agent agent);
void thread_readied(pid_t thread, Agent agent);

// The goroutine has been found on `thread`, which may be asleep in a call that was not reported.
void goroutine_stalled(ActorId goroutine, pid_t thread);

void processor_started(ProcessorId processor, pid_t thread);
void processor_stopped(ProcessorId processor);
void processors_resized(std::size_t count);

// Whether the thread is in the middle of an event.
bool is_busy();

// ---- Waits that keep their thread ---------------------------------------------------------------

// A wait that turns out to be very short is left out of the trace.
void wait_began(Reason reason);
void resumed();

// Ends a wait that the latest release of `object` has brought to an end.
void woken_through(Address object);

// Call it before the release itself.
void releasing(Address object);

// Locks are released too often to record each time, so their waiters are counted.
void join_lock_queue(Address lock);
void leave_lock_queue(Address lock);
bool may_have_waiters(Address lock);

// ---- Threads ------------------------------------------------------------------------------------

// Call these whether or not a trace is being taken. Only a thread that has been added has events.
// `routine` is the thread's function, or zero for the main thread.
ActorId note_thread_creation(Pc routine);
void note_failed_creation(ActorId thread);

// Whether the process has started a thread. The child of a fork clears it.
extern constinit std::atomic<bool> has_started_threads;

// These two need the arena. `handle` is what a thread that joins this one waits through.
void add_this_thread(ActorId thread);
void remove_this_thread(Address handle);

// Code has been unloaded, and other code may take its place.
void forget_code();

// ---- The program's own marks --------------------------------------------------------------------

// Longer ones are cut.
inline constexpr std::size_t longest_name = 1 << 10;
inline constexpr std::size_t longest_message = 32 << 10;

TaskId begin_task(TaskId parent, std::string_view name);
void end_task(TaskId task);

// Returns a number by which to end it, or zero if it was not recorded.
std::uint64_t begin_region(TaskId task, std::string_view name);
void end_region(std::uint64_t region);

void log(TaskId task, std::string_view category, std::string_view message);

}  // namespace heddle::tracer
