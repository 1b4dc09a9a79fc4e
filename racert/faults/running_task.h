// All that the detectors, and a host that perturbs the schedule, read of the engine's own state.
// Only the calling thread changes it, so they need no Entry for that.
#pragma once

#include <optional>

#include "racert/report/race.h"
#include "racert/state/thread.h"

namespace heddle::racert {

// False inside the engine, and while the running task's synchronization is ignored.
inline bool is_running_program() {
  const Thread& thread = *this_thread;
  return thread.activity == Activity::idle && thread.task->ignoring_synchronization == 0;
}

[[gnu::always_inline]] inline bool holds_locks() {
  const Task* task = this_thread->task;
  return task != nullptr && !task->held_locks.empty();
}

// One taking of a lock.
struct LockUse {
  Address lock{};
  base::StackId stack{};
  LockMode mode{};
};

// The outermost comes first. A lock that another task has unlocked stays among them.
template <class Visit>
void for_each_held_lock(Visit visit) {
  if (!holds_locks()) return;
  for (const HeldLock& held : this_thread->task->held_locks) {
    visit(LockUse{held.address, held.description.locked_at, held.description.mode});
  }
}

inline std::optional<LockUse> find_held_lock(Address lock) {
  std::optional<LockUse> found;
  for_each_held_lock([&](const LockUse& use) {
    if (use.lock == lock) found = use;
  });
  return found;
}

}  // namespace heddle::racert
