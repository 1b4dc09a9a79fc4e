// Taking turns with the reporter.
//
// The reporter's state belongs to the holder of `report_lock`. That thread is outside the engine,
// so it may wait for the symbolizer without holding up a sweep, and has signals blocked, so no
// handler can want the lock that it holds. fork takes the lock too, so a child never inherits half
// a report.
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
