#include "racert/test_cases.h"

#include "racert/engine.h"
#include "racert/faults/reporting.h"
#include "racert/report/reporter.h"
#include "racert/shadow/races.h"
#include "racert/state/timeline.h"

namespace heddle::racert {
namespace {

void set_test_case(std::string_view name) {
  const ReportersTurn turn;
  const TestCase test_case = note_test(name);
  const Entry entry;
  if (!entry) return;
  Task& task = entry.task();
  task.identity->description.test_case = test_case;
  tick(entry.thread());
  task.last_recorded = task.stamp;
  timeline().start_of_test_case = task.stamp;
}

}  // namespace

bool wants_test_cases() { return is_under_heddle_test(); }

void begin_test_case(std::string_view name) {
  set_test_case(name);
  const CriticalSection critical;
  forget_reported_races();
}

void end_test_case() { set_test_case({}); }

}  // namespace heddle::racert
