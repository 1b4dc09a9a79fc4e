#include "racert/state/timeline.h"

#include <algorithm>

#include "base/fatal.h"
#include "base/pages.h"
#include "racert/sweep/pacing.h"

namespace heddle::racert {
namespace {

constexpr unsigned most_blocks_at_once = 16;
constexpr std::size_t vacated_slots_to_try = 4;

constinit base::Lock lock;
constinit Timeline state;
constinit std::atomic<std::uint64_t> task_count = 0;

// A task may follow another in a slot if it starts after all that the other did: whoever learns a
// stamp of the new task is then rightly ordered after the old one.
Slot take_slot(const Clock& known) {
  auto& vacated = state.vacated_slots;
  // The latest is the likeliest after a join. The others are tried in turn, a few each time.
  for (std::size_t tried = 0; tried < std::min(vacated.size(), vacated_slots_to_try); tried++) {
    if (tried > 0 && ++state.next_slot_to_try >= vacated.size()) state.next_slot_to_try = 0;
    VacatedSlot& candidate = tried == 0 ? vacated.back() : vacated[state.next_slot_to_try];
    if (known.knows(candidate.last_stamp)) {
      const Slot slot = std::exchange(candidate, vacated.back()).slot;
      vacated.pop_back();
      return slot;
    }
  }
  if (!state.free_slots.empty()) return state.free_slots.pop_back();
  if (state.slot_count < limits.slots) return static_cast<Slot>(state.slot_count++);
  return Slot::none;
}

}  // namespace

constinit std::array<Slot, (1 << abi::stamp_bits) / stamps_per_block> slot_of_block{};

Timeline& timeline() { return state; }

void identify(Thread& thread, Task& task, const TaskDescription& description) {
  task.identity = thread.arena.create<TaskIdentity>();
  task.identity->description = description;
  task.identity->description.id = TaskId{task_count++};
  task.number = static_cast<std::uint32_t>(task.identity->description.id);
}

void begin_timeline(Thread& thread, Task& task) {
  task.has_begun = true;
  {
    const base::Hold hold(lock);
    if (state.identity_of_block.empty()) {
      void* pages = base::map_pages(block_capacity * sizeof(TaskIdentity*));
      state.identity_of_block = {static_cast<TaskIdentity**>(pages), block_capacity};
    }
    state.identities.push_back(task.identity);
    task.slot = take_slot(task.clock);
  }
  if (task.slot == Slot::none) {
    reduce_coverage("there are more tasks at once than the engine can tell apart");
    task.ignoring_accesses++;
    return;
  }
  // The slot's earlier tasks must stay known to whoever follows this one.
  task.last_released = task.clock.get(task.slot);
  take_stamps(thread, task);
  task.clock.set(task.slot, task.stamp, thread.arena);
}

void end_timeline(Thread& thread, Task& task) {
  if (!task.has_begun) return thread.arena.destroy(task.identity);
  const base::Hold hold(lock);
  task.identity->description.finished = true;
  if (task.slot == Slot::none) return;
  state.vacated_slots.push_back(
      {.slot = task.slot, .last_stamp = std::max(task.last_recorded, task.last_released)});
  note_usage(thread, Resource::vacated_slots, state.vacated_slots.size());
}

void take_stamps(Thread& thread, Task& task) {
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
