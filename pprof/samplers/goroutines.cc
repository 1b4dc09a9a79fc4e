// This only reads, while the tasks go on, so the profile is not of one instant. The threads' ids
// are copied under Exclusive, and their stacks are walked after it has been released. A task may
// wake or end during the walk of its stack. Such a walk reads through the kernel, so it cannot
// fault, but it may give a stack that is cut short or that mixes two moments.
#include "pprof/samplers/goroutines.h"

#include "base/namer.h"
#include "base/sleeper.h"
#include "base/stack_walker.h"
#include "pprof/records/exclusive.h"
#include "pprof/records/records.h"
#include "pprof/samplers/threads.h"

namespace heddle::profiler {

constinit std::atomic<const GoroutineSource*> goroutine_source = nullptr;

namespace {

using base::Registers;

base::StackId stack_from(const Registers& registers, Pc otherwise) {
  if (!registers.get(Registers::pc)) return base::stack_table().add(std::array{otherwise});
  std::array<Pc, base::most_frames> buffer;
  return base::stack_table().add(base::walk_stack(registers, base::StackOwner::other, buffer));
}

base::StackId stack_of_thread(pid_t thread) {
  if (thread == this_thread().id) return base::stack_table().add(Stack::of_caller().frames());
  return stack_from(base::look_at_sleeper(thread).registers, base::running_elsewhere);
}

void add_goroutine(void* tasks, const GoroutineView& goroutine) {
  static_cast<base::Vector<TaskStack>*>(tasks)->push_back(
      {.id = goroutine.id,
       .state = goroutine.state,
       .labels = goroutine.labels,
       .created_at = goroutine.created_at,
       .stack = goroutine.thread != 0 ? stack_of_thread(goroutine.thread)
                                      : stack_from(goroutine.suspended, base::not_started)});
}

base::Vector<TaskStack> list_threads(const GoroutineSource* source) {
  base::Vector<TaskStack> tasks;
  const Exclusive exclusive;
  for (const Thread* each = first_thread(); each != nullptr; each = each->next) {
    if (source != nullptr && source->owns_thread(each->id)) continue;
    tasks.push_back(
        {.is_thread = true, .id = static_cast<std::uint64_t>(each->id), .labels = each->labels});
  }
  return tasks;
}

}  // namespace

base::Vector<TaskStack> take_task_stacks() {
  const GoroutineSource* source = goroutine_source;
  base::Vector<TaskStack> tasks = list_threads(source);
  for (TaskStack& task : tasks) {
    const auto thread = static_cast<pid_t>(task.id);
    task.stack = stack_of_thread(thread);
    const bool runs =
        thread == this_thread().id || task.stack == stack_from({}, base::running_elsewhere);
    task.state = runs ? "running" : "syscall";
  }
  if (source != nullptr) source->for_each(add_goroutine, &tasks);
  std::ranges::sort(tasks, {},
                    [](const TaskStack& task) { return std::pair(!task.is_thread, task.id); });
  return tasks;
}

void take_goroutine_profile(Snapshot& snapshot) {
  const base::Naming naming;
  base::Vector<TaskStack> tasks = take_task_stacks();
  for (const TaskStack& task : tasks) {
    snapshot.records.add({.stack = task.stack, .labels = LabelSet{task.labels}, .values = {1}});
  }
  tasks.release();
}

}  // namespace heddle::profiler
