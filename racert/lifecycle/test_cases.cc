#include "racert/test_cases.h"

#include "racert/engine.h"
#include "racert/faults/reporting.h"
#include "racert/report/reporter.h"
#include "racert/shadow/races.h"

namespace heddle::racert {
namespace {

void set_test_case(std::string_view name) {
  const ReportersTurn turn;
  note_test(name);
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
