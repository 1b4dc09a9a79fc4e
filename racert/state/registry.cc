#include "racert/state/registry.h"

#include <algorithm>

#include "racert/layout/blocks.h"
#include "racert/memory.h"
#include "racert/state/thread_pool.h"

namespace heddle::racert {
namespace {

constexpr std::size_t batch = 32;

constinit base::Lock<base::LockRank::task_registry> lock;
constinit base::Vector<Task*> listed;
constinit base::Vector<Task*> spare;
alignas(base::cache_line_size) constinit std::atomic<std::size_t> listed_count = 0;

[[gnu::noinline]] void refill(Thread& thread) {
  const base::Hold hold(lock);
  while (!spare.empty() && thread.spare_tasks.size() < batch) {
    thread.spare_tasks.push_back(spare.pop_back());
  }
  if (!thread.spare_tasks.empty()) return;
  listed.push_back(thread.arena.create<Task>());
  thread.spare_tasks.push_back(listed.back());
  // Only a rough count, which orders nothing.
  listed_count.store(listed.size(), std::memory_order_relaxed);
}

// The task may have ended on another processor.
void prefetch(const Task& task) {
  for (std::size_t offset = 0; offset < sizeof(Task); offset += base::cache_line_size) {
    base::prefetch_for_write(pointer_to(address_of(&task) + offset));
  }
}

}  // namespace

Task& take_task(Thread& thread) {
  HEDDLE_DEBUG_CHECK(is_inside_engine());
  if (thread.spare_tasks.empty()) refill(thread);
  Task& task = *thread.spare_tasks.pop_back();
  HEDDLE_DEBUG_CHECK(task.references == 0 && task.held_locks.empty());
  if (!thread.spare_tasks.empty()) prefetch(*thread.spare_tasks.back());
  task = {.clock = task.clock, .held_locks = task.held_locks, .references = 1};
  task.clock.assign(thread.task != nullptr ? thread.task->clock : Clock(), thread.arena);
  return task;
}

void give_back_task(Thread& thread, Task& task) {
  HEDDLE_DEBUG_CHECK(is_inside_engine() && task.own_thread == nullptr);
  task.clock.assign_tree({}, thread.arena);
  task.at_release_fence.clear(thread.arena);
  task.for_acquire_fence.clear(thread.arena);
  task.held_locks.clear();
  task.stack = {};
  task.references = 0;
  thread.spare_tasks.push_back(&task);
  if (thread.spare_tasks.size() < 2 * batch) return;
  const base::Hold hold(lock);
  while (thread.spare_tasks.size() > batch) spare.push_back(thread.spare_tasks.pop_back());
}

// A task may change meanwhile, but only a sweep frees an identity that has a stack.
static constinit AddressRange descriptors;

void name_descriptors(AddressRange table) { descriptors = table; }

void describe_memory(Address address, MemoryDescription& description) {
  if (describe_heap_block(address, description)) return;
  if (descriptors.contains(address)) {
    description.kind = MemoryDescription::Kind::descriptor;
    description.descriptor = static_cast<int>((address - descriptors.begin) / bytes_per_descriptor);
    return;
  }
  const base::Hold hold(lock);
  for (const Task* task : listed) {
    // Thread-local storage may lie inside the stack's range.
    const bool is_thread_local = task->thread_locals.contains(address);
    const TaskIdentity* const identity = __atomic_load_n(&task->identity, __ATOMIC_SEQ_CST);
    if (identity == nullptr || (!is_thread_local && !task->stack.contains(address))) continue;
    description.kind = is_thread_local ? MemoryDescription::Kind::thread_local_storage
                                       : MemoryDescription::Kind::stack;
    description.task = identity->description.id;
    description.task_kind = identity->description.kind;
    return;
  }
}

std::size_t listed_task_count() { return listed_count; }

void drop_spare_tasks(Thread& self) {
  HEDDLE_DEBUG_CHECK(has_stopped_world());
  spare.clear();
  for (Thread* thread = first_thread(); thread != nullptr; thread = thread->next) {
    thread->spare_tasks.clear();
  }
  const auto dropped = std::ranges::remove_if(listed, [&](Task* task) {
    if (task->references > 0) return false;
    task->clock.clear(self.arena);
    task->held_locks.release();
    self.arena.destroy(task);
    return true;
  });
  listed.resize(listed.size() - dropped.size());
  listed_count = listed.size();
}

std::span<Task* const> all_tasks() {
  HEDDLE_DEBUG_CHECK(has_stopped_world());
  return {listed.begin(), listed.size()};
}

}  // namespace heddle::racert
