// What a task takes when it is made, and gives back when it is gone. Needs an Entry.
#pragma once

#include <cstddef>

#include "racert/state/frame_pool.h"
#include "racert/state/registry.h"
#include "racert/state/timeline.h"

namespace heddle::racert {

inline Task& new_task(Thread& thread, const TaskDescription& description, std::size_t stack_size) {
  Task& task = take_task(thread);
  if (description.kind != TaskKind::goroutine) task.frames = take_frames(stack_size);
  task.top_when_suspended = task.frames.data();
  task.walk_when_suspended = nullptr;
  task.open_annotations = 0;
  task.stamps_for_flags = UINT16_MAX;
  identify(thread, task, description);
  // A goroutine may wait long for its first turn, and needs no slot until then.
  if (description.kind == TaskKind::thread) begin_timeline(thread, task);
  return task;
}

inline void pair_up(Thread& thread, Task& task) {
  thread.task = &task;
  thread.own_task = &task;
  task.own_thread = &thread;
}

inline void destroy_task(Thread& thread, Task& task) {
  end_timeline(thread, task);
  if (!task.frames.empty()) give_back_frames(task.frames);
  task.thread_locals = {};
  give_back_task(thread, task);
}

}  // namespace heddle::racert
