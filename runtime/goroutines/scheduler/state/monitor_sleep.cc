// The monitor ticks while any processor is active, and is idle otherwise. It sets `is_idle` before
// it last looks at the count of active processors. Whoever activates one reads `is_idle` after
// raising that count. So either the monitor sees the processor and goes on ticking, or the other
// sees the flag and posts `wake`, which keeps a post until it is taken.
#include <atomic>

#include "base/cpu.h"
#include "runtime/goroutines/scheduler/state/diagnostics.h"
#include "runtime/goroutines/scheduler/state/monitor_sleep.h"
#include "runtime/goroutines/scheduler/state/processor.h"
#include "runtime/goroutines/scheduler/support/event.h"

namespace heddle::goroutines {

alignas(base::cache_line_size) constinit Relaxed<Instant> recent_time;

namespace {

alignas(base::cache_line_size) constinit std::atomic<bool> is_idle = false;
constinit Event wake;

}  // namespace

void wake_monitor(Urgency urgency) {
  if (urgency == Urgency::now) wake.post();
  if (is_idle && is_idle.exchange(false)) {
    if (urgency == Urgency::if_idle) recent_time = now();
    wake.post();
  }
}

void sleep_between_ticks(Instant deadline) { wake.wait(deadline); }

void sleep_while_idle(Instant deadline) {
  is_idle = true;
  if (census.active == 0) {
    diagnostics.check_for_deadlock();
    wake.wait(deadline);
  }
  is_idle = false;
}

}  // namespace heddle::goroutines
