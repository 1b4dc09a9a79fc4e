// Hands out slots and stamps, and remembers whose they are. Everything here needs an Entry.
//
// A slot is at any time unused, held by one task, vacated, or free. Its task vacates it, together
// with the last stamp under which it left a record or released. It then waits in a thread's own
// lists, or under the lock in the shared ones, until a new task that knows that stamp takes it.
// Only a sweep makes it free, once no record has a stamp of it, and any task may take it then.
// Either way, to know a stamp of a slot is to be ordered after every earlier record of that slot.
//
// Blocks of stamps come from one atomic counter, so each has one taker, and a slot's stamps only
// rise. The taker fills in the block's owner before it uses a stamp, and others learn of the stamp
// only through a record or a clock that it stores later. They can therefore look up the owner
// without a lock.
#pragma once

#include <span>

#include "base/vector.h"
#include "racert/state/thread.h"

namespace heddle::racert {

void identify(Thread& thread, Task& task, const TaskDescription& description);

// Gives a task that is about to run a slot and its first stamp. Its clock holds what its creator
// knew.
void begin_timeline(Thread& thread, Task& task);

void end_timeline(Thread& thread, Task& task);

// Moves `task` to the first stamp of a new block.
void take_stamps(Thread& thread, Task& task);

inline void advance(Thread& thread, Task& task) {
  if (task.slot == Slot::none) [[unlikely]] {
    return;
  }
  task.last_released = std::exchange(task.stamp, Stamp{raw(task.stamp) + 1});
  task.tree_origin = task.last_released;
  if (task.stamp == task.stamps_end) [[unlikely]] {
    take_stamps(thread, task);
  }
  task.clock.set(task.slot, task.stamp, thread.arena);
}

// Follows every release: what the running task does next is not part of what it published.
inline void tick(Thread& thread) {
  check_running_task(thread);
  advance(thread, *thread.task);
  publish_key(thread);
}

const TaskDescription& task_of(Stamp stamp);

// Open to a sweep, with the world stopped.
struct Timeline {
  std::span<TaskIdentity*> identity_of_block;
  // Block 0 holds Stamp::none.
  alignas(base::cache_line_size) std::atomic<std::size_t> block_count = 1;
  alignas(base::cache_line_size) base::Vector<TaskIdentity*> identities;  // Roughly oldest first.
  // A task that knows this stamp has heard from the test case that is running.
  std::atomic<Stamp> start_of_test_case = Stamp::none;
  TaskIdentity forgotten{.description = {.id = TaskId::forgotten, .finished = true}};

  std::size_t slot_count = 1;
  base::Vector<Slot> free_slots;  // In no record and no clock.
  // Each is free for a creator that knows its last stamp. Only complete_timeline() lists them here.
  base::Vector<VacatedSlot> vacated_slots;
};

Timeline& timeline();

// With the world stopped: takes in what threads have kept back, and drops the spare tasks.
void complete_timeline(Thread& self);

}  // namespace heddle::racert
