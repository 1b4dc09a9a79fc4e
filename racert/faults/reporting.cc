#include "racert/faults/reporting.h"

#include <utility>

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
  // A callback may enter the engine, and find more.
  while (!thread.unreported.empty()) {
    base::Vector<Race> races = std::exchange(thread.unreported, {});
    for (const Race& race : races) report_race(race);
    races.release();
  }
}

}  // namespace heddle::racert
