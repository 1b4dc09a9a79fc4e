// With the world stopped, no task is in the middle of an event, so the latest stamps of all slots
// together cover all that has happened. Each other task then moves on to a new stamp, as after a
// release, so that what it does later can still race with the running task.
#include "racert/sync/everything.h"

#include "racert/engine.h"
#include "racert/state/registry.h"
#include "racert/state/thread_pool.h"
#include "racert/state/timeline.h"
#include "racert/state/world.h"
#include "racert/synchronization.h"

namespace heddle::racert {

void acquire_everything_in_stopped_world(Thread& self) {
  HEDDLE_DEBUG_CHECK(has_stopped_world());
  complete_timeline(self);
  Clock& clock = self.task->clock;
  // Every slot gets its latest stamp, so the clock also holds all that those stamps imply.
  for (const VacatedSlot& vacated : timeline().vacated_slots) {
    clock.set(vacated.slot, std::max(vacated.last_stamp, clock.get(vacated.slot)), self.arena);
  }
  for (Task* task : all_tasks()) {
    if (task == self.task || task->slot == Slot::none) continue;
    clock.set(task->slot, task->stamp, self.arena);
    advance(self, *task);
  }
  self.task->tree_origin = Stamp::unknowable;
  publish_all_keys();
}

void acquire_everything() {
  if (!current_task() || is_busy()) return;
  {
    const StoppedWorld stopped;
    acquire_everything_in_stopped_world(*this_thread);
  }
  leave(*this_thread);
}

}  // namespace heddle::racert
