#include "tests/racert/engine_fixture.h"

#include <utility>

#include "racert/engine.h"
#include "racert/hooks/hooks.h"
#include "racert/report/reporter.h"
#include "racert/shadow/races.h"
#include "racert/sweep/sweep.h"

namespace heddle::racert {
namespace {

std::vector<Race> collected;

}  // namespace

void start_reporting(char** /*environment*/) {}
void report_race(const Race& race) { collected.push_back(race); }
void report_fault(const Fault& /*fault*/) {}
void wait_for_late_races() {}
int finish_reporting(int status) { return status; }
void restart_reporting_after_fork() {}
bool is_under_heddle_test() { return false; }
void note_instrumented_code() {}
void note_test(std::string_view /*name*/) {}
void print_stack(base::StackId /*stack*/) {}
void print_line(std::string_view /*text*/) {}
void set_log_path(std::string_view /*path*/) {}
void set_halt_callback(void (* /*callback*/)()) {}

void EngineTest::SetUpTestSuite() { initialize(environ, {}); }

void EngineTest::TearDown() { limits = {}; }

std::vector<Race> EngineTest::take_races() {
  const base::Hold hold(report_lock);
  return std::exchange(collected, {});
}

std::vector<Pc> frames_of(base::StackId stack) {
  std::vector<Pc> frames(1 << 10);
  frames.resize(base::stack_table().frames(stack, frames).size());
  return frames;
}

void checked_access(AddressRange range, bool write, Pc pc) {
  (write ? on_access<true> : on_access<false>)(range.begin, range.size, pc);
}

void force_sweep() { sweep_now(*this_thread); }

}  // namespace heddle::racert
