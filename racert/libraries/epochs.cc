#include "racert/libraries/epochs.h"

#include <algorithm>

#include "racert/state/registry.h"
#include "racert/state/timeline.h"

namespace heddle::racert {
namespace {

// In the long run an epoch lasts at least this many cycles, which is about 20 microseconds. Time
// without entries earns the right to that many shorter ones, up to a limit.
constexpr std::uint64_t shortest_epoch = 1 << 16;
constexpr std::uint64_t most_saved_cycles = 4096 * shortest_epoch;

struct alignas(base::cache_line_size) Group {
  std::atomic<Stamp> epoch;
  std::atomic<std::uint64_t> next_epoch_at;  // By the cycle counter.
  base::Lock<base::LockRank::library_group> lock;
  Task* task = nullptr;
};

constinit std::array<Group, most_library_groups> groups{};

// It knows nothing, so it gets a slot of which there is no record. To learn an epoch is then to be
// ordered after no access.
Task& new_timekeeper(Thread& thread) {
  Task& task = take_task(thread);
  task.clock.clear(thread.arena);
  task.identity = thread.arena.create<TaskIdentity>();
  task.identity->description = {.id = TaskId::forgotten, .kind = TaskKind::fiber};
  begin_timeline(thread, task);
  return task;
}

[[gnu::noinline]] void begin_epoch(Thread& thread, Group& group, std::uint64_t now) {
  const base::Hold hold(group.lock);
  if (group.task == nullptr) group.task = &new_timekeeper(thread);
  advance(thread, *group.task);
  group.epoch = group.task->stamp;
  const std::uint64_t earliest = now - std::min(now, most_saved_cycles);
  group.next_epoch_at = std::max(group.next_epoch_at.load(), earliest) + shortest_epoch;
}

}  // namespace

Stamp current_epoch(unsigned group) { return groups[group].epoch; }

Stamp epoch_of_entry(Thread& thread, unsigned group, std::uint64_t now) {
  if (now >= groups[group].next_epoch_at) [[unlikely]] {
    begin_epoch(thread, groups[group], now);
  }
  return groups[group].epoch;
}

void restart_epochs() {
  HEDDLE_DEBUG_CHECK(has_stopped_world());
  for (Group& group : groups) {
    if (group.task != nullptr) group.epoch = group.task->stamp;
  }
}

}  // namespace heddle::racert
