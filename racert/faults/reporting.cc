#include "racert/faults/reporting.h"

#include "base/lock.h"
#include "racert/faults/faults.h"
#include "racert/report/reporter.h"
#include "racert/tasks.h"

namespace heddle::racert {
namespace {

constinit base::Lock<base::LockRank::race_reports> report_lock;
constinit thread_local bool is_calling_program = false;

}  // namespace

// The program's code may take any of Heddle's locks that it can take elsewhere.
CallingProgram::CallingProgram() {
  base::note_released(base::LockRank::race_reports);
  is_calling_program = true;
  begin_ignoring_accesses();
}

CallingProgram::~CallingProgram() {
  end_ignoring_accesses();
  is_calling_program = false;
  base::note_acquired(base::LockRank::race_reports);
}

bool CallingProgram::is_under_way() { return is_calling_program; }

void begin_turn() {
  if (!is_calling_program) report_lock.lock();
}

void end_turn() {
  if (!is_calling_program) report_lock.unlock();
}

void report_pending_races(Thread& thread) {
  if (is_calling_program) return;
  const ReportersTurn turn;
  const Reporting reporting;
  // A callback may enter the engine, and add to these.
  for (std::size_t index = 0; index < thread.unreported.size(); index++)
    report_race(thread.unreported[index]);
  thread.unreported.clear();
}

}  // namespace heddle::racert
