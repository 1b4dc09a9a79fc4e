#include "racert/state/thread.h"
#include "racert/tasks.h"

namespace heddle::racert {
namespace {

void begin(unsigned Task::* depth) {
  if (const Entry entry; entry) (entry.task().*depth)++;
}

void end(unsigned Task::* depth, bool keep_one_without_slot) {
  const Entry entry;
  if (!entry) return;
  const unsigned floor = keep_one_without_slot && entry.task().slot == Slot::none ? 1 : 0;
  if (entry.task().*depth > floor) (entry.task().*depth)--;
}

}  // namespace

void begin_ignoring_accesses() { begin(&Task::ignoring_accesses); }
void end_ignoring_accesses() { end(&Task::ignoring_accesses, true); }
void begin_ignoring_synchronization() { begin(&Task::ignoring_synchronization); }
void end_ignoring_synchronization() { end(&Task::ignoring_synchronization, false); }

}  // namespace heddle::racert
