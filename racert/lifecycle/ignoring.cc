#include "racert/state/thread.h"
#include "racert/tasks.h"

namespace heddle::racert {

void begin_ignoring_accesses() {
  if (const Entry entry; entry) entry.task().begin_ignoring_accesses();
}

void end_ignoring_accesses() {
  const Entry entry;
  // A task without a slot ignores its accesses for good.
  if (entry && entry.task().ignoring_accesses > (entry.task().slot == Slot::none ? 1U : 0U)) {
    entry.task().end_ignoring_accesses();
  }
}

void begin_ignoring_synchronization() {
  if (const Entry entry; entry) entry.task().ignoring_synchronization++;
}

void end_ignoring_synchronization() {
  const Entry entry;
  if (entry && entry.task().ignoring_synchronization > 0) entry.task().ignoring_synchronization--;
}

}  // namespace heddle::racert
