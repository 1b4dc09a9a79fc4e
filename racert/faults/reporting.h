// Taking turns with the reporter.
//
// The reporter's state belongs to the holder of `report_lock`. That thread is outside the engine,
// so it may wait for the symbolizer without holding up a sweep, and has signals blocked, so no
// handler can want the lock that it holds. fork takes the lock too, so a child never inherits half
// a report.
#pragma once

#include "base/blocked_signals.h"
#include "racert/state/thread.h"

namespace heddle::racert {

// Surrounds a call of the program's own code by the holder of `report_lock`. That code may print a
// stack or fork, and so takes no turn. Its accesses and faults are ignored.
class [[nodiscard]] CallingProgram {
 public:
  CallingProgram();
  CallingProgram(const CallingProgram&) = delete;
  CallingProgram& operator=(const CallingProgram&) = delete;
  ~CallingProgram();

  static bool is_under_way();
};

void begin_turn();
void end_turn();

// Meets the conditions of report/reporter.h for a thread that is outside the engine.
class [[nodiscard]] ReportersTurn {
 public:
  ReportersTurn() { begin_turn(); }
  ReportersTurn(const ReportersTurn&) = delete;
  ReportersTurn& operator=(const ReportersTurn&) = delete;
  ~ReportersTurn() { end_turn(); }

 private:
  base::BlockedSignals blocked_;
};

// Reports the races that `thread` found while it was inside the engine.
void report_pending_races(Thread& thread);

}  // namespace heddle::racert
