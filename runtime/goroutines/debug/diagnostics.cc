// Joins this folder to the scheduler.

#include "runtime/goroutines/scheduler/state/diagnostics.h"
#include "runtime/goroutines/debug/ancestry.h"
#include "runtime/goroutines/debug/deadlock.h"
#include "runtime/goroutines/debug/fatal_events.h"
#include "runtime/goroutines/debug/scheduler_trace.h"
#include "runtime/goroutines/debug/view.h"
#include "runtime/goroutines/scheduler/support/settings.h"

namespace heddle::goroutines {
namespace {

void start() {
  records_ancestry = settings().ancestors > 0;
  install_fatal_handlers();
}

Instant do_chores(Instant time) {
  answer_quit_signal();
  return trace_scheduler(time);
}

constexpr View view;

}  // namespace

constinit const Diagnostics diagnostics{.view = view,
                                        .start = start,
                                        .do_chores = do_chores,
                                        .check_for_deadlock = check_for_deadlock,
                                        .record_ancestry = record_ancestry,
                                        .drop_ancestry = drop_ancestry};

}  // namespace heddle::goroutines
