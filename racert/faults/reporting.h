// Taking turns with the reporter.
#pragma once

#include "base/blocked_signals.h"
#include "base/lock.h"
#include "racert/state/thread.h"

namespace heddle::racert {

extern constinit base::Lock<base::LockRank::race_reports> report_lock;

// Meets the conditions of report/reporter.h for a thread that is outside the engine.
class [[nodiscard]] ReportersTurn {
 private:
  base::BlockedSignals blocked_;
  base::Hold<decltype(report_lock)> hold_{report_lock};
};

// Reports the races that `thread` found while it was inside the engine.
void report_pending_races(Thread& thread);

}  // namespace heddle::racert
