// Hands out slots and stamps, and remembers whose they are. Everything here needs an Entry.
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
