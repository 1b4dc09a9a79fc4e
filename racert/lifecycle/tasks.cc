// Creating, running and ending tasks.
#include "racert/tasks.h"

#include <algorithm>

#include "racert/libraries/crossing.h"
#include "racert/lifecycle/reaping.h"
#include "racert/lifecycle/task_resources.h"
#include "racert/sites/sites.h"
#include "racert/state/thread_pool.h"
#include "racert/state/timeline.h"

namespace heddle::racert {

Task* create_task(TaskKind kind, std::size_t stack_size, Origin origin) {
  const Entry entry;
  if (!entry) return nullptr;
  Thread& thread = entry.thread();
  if (kind == TaskKind::thread) reap_detached_threads(thread);
  exit_if_in_library(thread);
  const TaskDescription description{.creator = entry.task().identity->description.id,
                                    .created_at = current_stack(thread, origin),
                                    .test_case = entry.task().identity->description.test_case,
                                    .kind = kind};
  Task& task = new_task(thread, description, stack_size);
  if (kind == TaskKind::thread) {
    task.references++;
    pair_up(take_thread(), task);
  }
  tick(thread);
  return &task;
}

void lend_frames(Task* task, AddressRange memory, AddressRange stack) {
  if (task == nullptr) return;
  task->top_when_suspended = new (pointer_to(memory.begin)) abi::Frame{};
  task->stack = stack;
}

TaskId id_of(const Task* task) { return task->identity->description.id; }

void describe_stack(AddressRange stack, AddressRange thread_locals) {
  const Entry entry;
  if (!entry) return;
  entry.task().stack = stack;
  entry.task().thread_locals = thread_locals;
}

void join_task(Task* task) {
  const Entry entry;
  if (!entry || task == nullptr) return;
  Thread& thread = entry.thread();
  entry.task().learn(task->clock, Stamp::unknowable, thread.arena);
  task->last_released = task->stamp;
  let_go_of_ended_thread(thread, *task);
  enter_again_if_in_library(thread);
}

void detach_task(Task* task) {
  const Entry entry;
  if (!entry || task == nullptr) return;
  if (task->identity->description.kind == TaskKind::thread) {
    let_go_of_thread(entry.thread(), *task);
  } else {
    destroy_task(entry.thread(), *task);
  }
}

void cancel_task(Task* task) {
  const Entry entry;
  if (entry && task != nullptr) let_go_of_ended_thread(entry.thread(), *task);
}

void switch_to_task(Task* task) {
  const Entry entry;
  if (!entry || task == nullptr) return;
  entry.task().top_when_suspended = __heddle_thread.top;
  entry.task().library_when_suspended = __heddle_thread.library;
  entry.task().walk_when_suspended = std::exchange(__heddle_thread.walk, task->walk_when_suspended);
  entry.thread().task = task;
  if (!task->has_begun) begin_timeline(entry.thread(), *task);
  __heddle_thread.top = task->top_when_suspended;
  __heddle_thread.library = task->library_when_suspended;
  publish_key(entry.thread());
}

void name_task(Task* task, std::string_view name) {
  const Entry entry;
  if (!entry || task == nullptr) return;
  auto& stored = task->identity->description.name;
  stored = {};
  std::copy_n(name.begin(), std::min(name.size(), stored.size() - 1), stored.begin());
}

}  // namespace heddle::racert
