#include "racert/state/timeline.h"

#include <algorithm>

#include "base/fatal.h"
#include "base/pages.h"
#include "racert/state/pacing.h"
#include "racert/state/registry.h"
#include "racert/state/slot_queue.h"
#include "racert/state/thread_pool.h"

namespace heddle::racert {
namespace {

constexpr unsigned most_blocks_at_once = 32;

// How many slots or identities a thread keeps back, so that goroutines seldom take the lock.
constexpr std::size_t batch = 16;

constinit base::Lock<base::LockRank::timeline> lock;
constinit Timeline state;
alignas(base::cache_line_size) constinit std::atomic<std::uint64_t> task_count = 0;

template <class T>
void move_all(base::Vector<T>& from, base::Vector<T>& to) {
  for (const T item : from) to.push_back(item);
  from.clear();
}

// The functions from here to take_shared_slot() need the lock, or a stopped world.
constinit SlotQueue flat_slots;
constinit SlotQueue tree_slots;

bool is_flat(Slot slot) { return raw(slot) < Clock::flat_slots; }

void enqueue(base::Vector<VacatedSlot>& slots) {
  for (const VacatedSlot each : slots) (is_flat(each.slot) ? flat_slots : tree_slots).push(each);
  slots.clear();
}

void hand_in(Thread& thread) {
  HEDDLE_DEBUG_CHECK(base::holds_lock(base::LockRank::timeline) || has_stopped_world());
  move_all(thread.new_identities, state.identities);
  for (auto* slots : {&state.vacated_slots, &thread.reserved_slots, &thread.vacated_slots}) {
    enqueue(*slots);
  }
}

void note_vacated_slots(Thread& thread) {
  note_usage(thread, Resource::vacated_slots, flat_slots.size() + tree_slots.size());
}

bool try_reserve(Thread& thread, const Task& task, SlotQueue& queue) {
  const bool is_goroutine = task.identity->description.kind == TaskKind::goroutine;
  while (thread.reserved_slots.size() < (is_goroutine ? batch : 1)) {
    const std::optional<VacatedSlot> slot = queue.take_known(task.clock);
    if (!slot) break;
    thread.reserved_slots.push_back(*slot);
  }
  return !thread.reserved_slots.empty();
}

// Slots in the flat part of a clock come first, since those in the tree slow every clock down.
[[gnu::noinline]] Slot take_shared_slot(Thread& thread, const Task& task) {
  const base::Hold hold(lock);
  if (state.identity_of_block.empty()) {
    void* pages = base::map_pages(block_capacity * sizeof(TaskIdentity*));
    state.identity_of_block = {static_cast<TaskIdentity**>(pages), block_capacity};
  }
  hand_in(thread);
  note_vacated_slots(thread);
  const Slot unused =
      state.free_slots.empty() ? static_cast<Slot>(state.slot_count) : state.free_slots.back();
  if (try_reserve(thread, task, flat_slots) ||
      (!is_flat(unused) && try_reserve(thread, task, tree_slots))) {
    return thread.reserved_slots.pop_back().slot;
  }
  if (!state.free_slots.empty()) return state.free_slots.pop_back();
  if (state.slot_count < limits.slots) return static_cast<Slot>(state.slot_count++);
  return Slot::none;
}

Slot take_slot(Thread& thread, const Task& task) {
  for (base::Vector<VacatedSlot>* own : {&thread.vacated_slots, &thread.reserved_slots}) {
    if (!own->empty() && task.clock.knows(own->back().last_stamp)) return own->pop_back().slot;
  }
  return take_shared_slot(thread, task);
}

}  // namespace

Timeline& timeline() { return state; }

void complete_timeline(Thread& self) {
  HEDDLE_DEBUG_CHECK(has_stopped_world());
  for (Thread* thread = first_thread(); thread != nullptr; thread = thread->next) hand_in(*thread);
  flat_slots.move_into(state.vacated_slots);
  tree_slots.move_into(state.vacated_slots);
  drop_spare_tasks(self);
}

void identify(Thread& thread, Task& task, const TaskDescription& description) {
  task.identity = thread.arena.create<TaskIdentity>();
  task.identity->description = description;
  task.identity->description.id = TaskId{task_count++};
  task.number = static_cast<std::uint32_t>(task.identity->description.id);
}

void begin_timeline(Thread& thread, Task& task) {
  HEDDLE_DEBUG_CHECK(is_inside_engine() && !task.has_begun);
  task.has_begun = true;
  thread.new_identities.push_back(task.identity);
  task.slot = take_slot(thread, task);
  if (task.slot == Slot::none) {
    reduce_coverage("there are more tasks at once than the engine can tell apart");
    task.begin_ignoring_accesses();
    return;
  }
  // The slot's earlier tasks must stay known to whoever follows this one.
  task.last_released = task.clock.get(task.slot);
  take_stamps(thread, task);
  task.clock.set(task.slot, task.stamp, thread.arena);
}

void end_timeline(Thread& thread, Task& task) {
  if (!task.has_begun) return thread.arena.destroy(task.identity);
  TaskDescription& description = task.identity->description;
  description.finished = true;
  if (task.slot == Slot::none) return;
  thread.vacated_slots.push_back(
      {.slot = task.slot, .last_stamp = std::max(task.last_recorded, task.last_released)});
  if (description.kind == TaskKind::goroutine && thread.vacated_slots.size() < batch &&
      thread.new_identities.size() < batch * batch) {
    return;
  }
  const base::Hold hold(lock);
  hand_in(thread);
  note_vacated_slots(thread);
}

void take_stamps(Thread& thread, Task& task) {
  HEDDLE_DEBUG_CHECK(is_inside_engine() && task.slot != Slot::none);
  task.blocks_last_taken = std::clamp(2 * task.blocks_last_taken, 1U, most_blocks_at_once);
  const std::size_t first = state.block_count.fetch_add(task.blocks_last_taken);
  const std::size_t end = first + task.blocks_last_taken;
  HEDDLE_CHECK(end <= block_capacity);
  for (std::size_t block = first; block < end; block++) {
    slot_of_block[block] = task.slot;
    state.identity_of_block[block] = task.identity;
  }
  task.stamp = static_cast<Stamp>(first * stamps_per_block);
  task.stamps_end = static_cast<Stamp>(end * stamps_per_block);
  note_usage(thread, Resource::stamp_blocks, end);
}

const TaskDescription& task_of(Stamp stamp) {
  return state.identity_of_block[block_of(stamp)]->description;
}

}  // namespace heddle::racert
