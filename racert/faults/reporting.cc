#include "racert/faults/reporting.h"

#include "racert/faults/faults.h"
#include "racert/report/reporter.h"

namespace heddle::racert {

constinit base::Lock<base::LockRank::race_reports> report_lock;

void report_pending_races(Thread& thread) {
  const ReportersTurn turn;
  const Reporting reporting;
  for (const Race& race : thread.unreported) report_race(race);
  thread.unreported.clear();
}

}  // namespace heddle::racert
