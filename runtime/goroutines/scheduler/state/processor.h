// Processors (Go's P): the right to run goroutines, and how it passes between threads.
//
// A processor is idle, or unmanned (promised to a thread that is yet to start), or one worker's.
// The last two are active. It enters and leaves the lists under the lock in processor.cc, and only
// its worker, or the monitor while that worker is outside the runtime, gives it away.
//
// No work is left lying while a processor is idle. Whoever adds work makes a full fence, and then
// wakes a processor unless a worker is spinning. A worker that stops spinning lowers the count
// first. Then either it has found work, and wakes another if more is left, or it has given up its
// processor and looks at every queue once more. So the adder sees no spinner, or a spinner is yet
// to see the work.
//
// Processors are never freed. Those beyond max_procs are retired, but their timers still run.
#pragma once

#include <algorithm>
#include <array>
#include <atomic>
#include <span>

#include "runtime/goroutines/scheduler/state/run_queue.h"
#include "runtime/goroutines/scheduler/state/worker.h"
#include "runtime/goroutines/scheduler/support/relaxed.h"
#include "runtime/goroutines/scheduler/support/settings.h"

namespace heddle::goroutines {

struct alignas(base::cache_line_size) Processor {
  Relaxed<std::uint64_t> switches;
  Relaxed<bool> must_poll;  // Whether to look beyond its own queue at the next switch.
  std::uint32_t polls = 0;
  std::size_t index = 0;
  Relaxed<Worker*> worker;
  Processor* next_waiting = nullptr;
  Relaxed<std::uint64_t> goroutines_started;
  Relaxed<std::uint64_t> goroutines_ended;
  StackCache stacks;
  LocalQueue queue;
};

// These are changed under the lock in processor.cc, except `spinning`.
struct alignas(base::cache_line_size) Census {
  std::atomic<std::size_t> idle = 0;      // Processors, not counting the retired.
  std::atomic<std::size_t> spinning = 0;  // Workers that look for work, and unmanned processors.
  std::atomic<std::size_t> active = 0;    // Processors that are neither idle nor retired.
  alignas(base::cache_line_size) std::atomic<std::size_t> max_procs = 0;
  std::atomic<std::size_t> held = 0;  // Workers.
  std::atomic<std::size_t> idle_workers = 0;
  std::atomic<std::size_t> unmanned = 0;
  std::atomic<std::size_t> starting_workers = 0;  // The monitor adds to it.
};

extern constinit Census census;

// The most threads that may run goroutines.
inline constinit std::atomic<std::size_t> max_threads = 10'000;

// Whether so many threads are held that preemption must not ask for more.
inline bool are_threads_scarce() {
  constexpr std::size_t most_held_threads = 2000;
  return census.held >= std::min(max_threads / 2, most_held_threads);
}

// Raise it whenever a thread or a processor stops or starts. A check for deadlock during which it
// changes is void.
alignas(base::cache_line_size) inline constinit std::atomic<std::uint64_t> thread_activity = 0;

// All that were ever made. Empty until the scheduler starts.
std::span<Processor* const> all_processors();

inline bool is_retired(const Processor& processor) { return processor.index >= census.max_procs; }

void resize_processors(std::size_t count);

// Whether any goroutine waits for a processor.
bool is_work_waiting();

void wake_spinner();

// Call it after adding work.
inline void wake_processor() {
  if (census.idle > 0 && census.spinning == 0) wake_spinner();
}

// An ordinary thread often answers a goroutine whose worker is just about to look for work. Waiting
// a moment for that is cheaper than waking another.
bool is_global_work_claimed_soon(const Worker& worker);

bool try_take_idle_processor(Worker& worker);

// For a worker that has found nothing to do.
void release_processor(Worker& worker);

// For a worker that cannot go on with its processor: sees to it that the work there is done.
void hand_off_processor(Worker& worker);

// Gives the processor to a thread that waits with its goroutine.
void pass_processor(Worker& from, Worker& to);

enum class WorkerAge : std::uint8_t { fresh, seasoned };

// Sleeps until the worker has a processor, which it gets as a spinner.
void wait_for_processor(Worker& worker, WorkerAge age);

// ---- Held workers -------------------------------------------------------------------------------
//
// A goroutine that was stopped outside the runtime may own anything that belongs to its thread, so
// the two wait together. Post `wake` only through pass_processor().

// It has no claim before other work until `until`.
void hold_worker(Worker& worker, Instant until);

// Null unless the first one's time has come by `time`.
Worker* take_held_worker(Instant time);

// False if it is about to get a processor.
bool withdraw_held_worker(Worker& worker);

// Lets stacks that idle processors keep be trimmed.
void flush_idle_processors();

}  // namespace heddle::goroutines
