// All that the scheduler knows of debug/, which fills this in.
#pragma once

#include "runtime/events/scheduler_view.h"
#include "runtime/goroutines/scheduler/state/goroutine.h"
#include "runtime/goroutines/scheduler/support/clock.h"

namespace heddle::goroutines {

struct Diagnostics {
  const events::SchedulerView& view;

  // When the scheduler starts.
  void (&start)();

  // For the monitor. Returns when to call it again.
  Instant (&do_chores)(Instant time);

  // For a thread that has nothing to do but sleep. It may end the process.
  void (&check_for_deadlock)();

  // For a child of the running goroutine, if records_ancestry.
  const Ancestry* (&record_ancestry)(const Goroutine& parent);
  void (&drop_ancestry)(Goroutine& goroutine);
};

extern constinit const Diagnostics diagnostics;

// Set by Diagnostics::start, before the first goroutine.
inline constinit bool records_ancestry = false;

}  // namespace heddle::goroutines
