// Each event goes to the caller's own buffer. The only state that threads share here is `objects`,
// which any of them may change at any time. A task is counted in `lock_waiters` from before it
// sleeps on a lock until after, so an unlock that wakes it sees the count and records its release.
// The other two fields serve only to name a waker: a reader that mixes two releases names the wrong
// one or none, and still records that it has resumed.
#include "trace/record/events.h"

#include <array>

#include "base/fatal.h"
#include "base/hash.h"
#include "base/sleeper.h"
#include "base/unicode.h"
#include "trace/record/recorder.h"
#include "trace/record/scheduler.h"

namespace heddle::tracer {

alignas(base::cache_line_size) constinit std::atomic<bool> is_on = false;
alignas(base::cache_line_size) constinit std::atomic<bool> has_started_threads = false;
constinit std::atomic<const Scheduler*> scheduler = nullptr;

namespace {

// What is known of the objects that share a key. Nothing here orders anything.
struct Object {
  std::atomic<Address> last_released;
  std::atomic<Ticks> released_at;
  std::atomic<std::uint32_t> lock_waiters;
};

constinit std::array<Object, object_keys> objects{};
constinit std::atomic<std::uint64_t> last_thread = format::first_thread_id;

std::size_t key_of(Address object) { return base::scatter(raw(object)) % objects.size(); }

template <class... Values>
[[gnu::always_inline]] inline void record(Kind kind, Values... values) {
  if (Recorder recorder; recorder) recorder.write(kind, values...);
}

// For an event that may follow at once from another thread's.
template <class... Values>
[[gnu::always_inline]] inline void record_in_order(Kind kind, Values... values) {
  base::order_cycle_counter();
  record(kind, values...);
}

template <class... Values>
[[gnu::always_inline]] inline void record_with_stack(Kind kind, Values... values) {
  if (Recorder recorder; recorder) recorder.write(kind, recorder.stack(), values...);
}

// If the scheduler's event lands before the wait that it ends, the trace loses no waker by that.
template <class... Values>
[[gnu::always_inline]] inline void record_by(Agent agent, Kind kind, Values... values) {
  if (agent == Agent::scheduler) return record(kind, 0, values...);
  base::order_cycle_counter();
  record_with_stack(kind, values...);
}

std::string_view cut(std::string_view text, std::size_t size) {
  return text.size() <= size ? text : base::whole_characters(text, size);
}

}  // namespace

void goroutine_created(ActorId goroutine, Pc site, Agent agent) {
  record_by(agent, Kind::goroutine_created, goroutine, site);
}

void goroutine_started(ActorId goroutine, ProcessorId processor) {
  record_in_order(Kind::goroutine_started, goroutine, processor);
}

void goroutine_yielded(ActorId goroutine) { record_with_stack(Kind::goroutine_yielded, goroutine); }

void goroutine_preempted(ActorId goroutine) {
  if (Recorder recorder; recorder) {
    recorder.write(Kind::goroutine_preempted, recorder.stack(StackMemo::Top::interrupted_code),
                   goroutine);
  }
}

void goroutine_ended(ActorId goroutine) { record(Kind::goroutine_ended, goroutine); }

void parked(ActorId goroutine, Reason reason) {
  record_with_stack(Kind::parked, goroutine, reason);
}

void goroutine_readied(ActorId goroutine, Agent agent) {
  record_by(agent, Kind::goroutine_readied, goroutine);
}

void thread_readied(pid_t thread, Agent agent) { record_by(agent, Kind::thread_readied, thread); }

void goroutine_stalled(ActorId goroutine, pid_t thread) {
  const base::Sleeper sleeper = base::look_at_sleeper(thread);
  if (!sleeper.registers.get(base::Registers::pc)) return;
  if (Recorder recorder; recorder) {
    const Ticks ticks = recorder.next_ticks();
    recorder.write_at(ticks, Kind::goroutine_stalled, recorder.stack_of_sleeper(sleeper.registers),
                      goroutine);
  }
}

void processor_started(ProcessorId processor, pid_t thread) {
  record_in_order(Kind::processor_started, processor, thread);
}

void processor_stopped(ProcessorId processor) {
  record_in_order(Kind::processor_stopped, processor);
}

void processors_resized(std::size_t count) { record(Kind::processors_resized, count); }

bool is_busy() { return own_buffer != nullptr && own_buffer->is_busy; }

void wait_began(Reason reason) { record_with_stack(Kind::wait_began, reason); }
void resumed() { record_in_order(Kind::resumed); }

// The waker's event is the thread's to place, as only it knows that it was the one to be woken.
void woken_through(Address object) {
  Recorder recorder;
  if (!recorder) return;
  const Object& known = objects[key_of(object)];
  const Ticks released_at = known.released_at;
  if (known.last_released == object && released_at > recorder.last_ticks()) {
    recorder.write_at(released_at + 1, Kind::woken, key_of(object));
  }
  recorder.write(Kind::resumed);
}

void releasing(Address object) {
  Recorder recorder;
  if (!recorder) return;
  recorder.write(Kind::releasing, recorder.stack(), key_of(object));
  Object& known = objects[key_of(object)];
  known.last_released.store(object, std::memory_order_relaxed);
  known.released_at.store(recorder.last_ticks(), std::memory_order_relaxed);
}

void join_lock_queue(Address lock) { objects[key_of(lock)].lock_waiters++; }

void leave_lock_queue(Address lock) {
  const std::uint32_t before = objects[key_of(lock)].lock_waiters--;
  HEDDLE_DEBUG_CHECK(before > 0);
}

bool may_have_waiters(Address lock) { return objects[key_of(lock)].lock_waiters != 0; }

ActorId note_thread_creation(Pc routine) {
  if (routine != Pc{}) has_started_threads = true;
  const Scheduler* owner = scheduler;
  if (owner != nullptr && owner->owns_thread_routine(routine)) return ActorId::none;
  const ActorId thread{++last_thread};
  if (is_on && routine != Pc{}) record_with_stack(Kind::thread_created, thread, routine);
  return thread;
}

void note_failed_creation(ActorId thread) {
  if (is_on) record(Kind::thread_abandoned, thread);
}

void add_this_thread(ActorId thread) {
  take_buffer(thread);
  if (is_on) resumed();
}

// A trace that begins meanwhile either does not see the thread, or sees it end.
void remove_this_thread(Address handle) {
  if (own_buffer == nullptr) return;
  own_buffer->living_thread = 0;
  if (is_on) {
    releasing(handle);
    record(Kind::thread_ended);
  }
  give_up_buffer();
}

void forget_code() { recording.epoch++; }

TaskId begin_task(TaskId parent, std::string_view name) {
  Recorder recorder;
  if (!recorder) return TaskId::none;
  const TaskId task{recorder.take_number()};
  recorder.write_with_text({cut(name, longest_name), {}}, Kind::task_began, recorder.stack(), task,
                           parent);
  return task;
}

void end_task(TaskId task) { record(Kind::task_ended, task); }

std::uint64_t begin_region(TaskId task, std::string_view name) {
  Recorder recorder;
  if (!recorder) return 0;
  const std::uint64_t region = recorder.take_number();
  recorder.write_with_text({cut(name, longest_name), {}}, Kind::region_began, recorder.stack(),
                           task, region);
  return region;
}

void end_region(std::uint64_t region) { record(Kind::region_ended, region); }

void log(TaskId task, std::string_view category, std::string_view message) {
  if (Recorder recorder; recorder) {
    const Tail text{cut(category, longest_name), cut(message, longest_message)};
    recorder.write_with_text(text, Kind::log, recorder.stack(), task, text.first.size());
  }
}

}  // namespace heddle::tracer
