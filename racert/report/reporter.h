// Turns races and other faults into reports. The engine calls this while it is not busy, with
// signals blocked, and never for two faults at once or across a fork.
#pragma once

#include <span>
#include <string_view>

#include "base/address.h"
#include "racert/report/fault.h"
#include "racert/report/race.h"
#include "racert/report/report.h"

namespace heddle::racert {

// Reads HEDDLE_RACE, TSAN_OPTIONS and the suppressions. Ends the process if they are malformed.
void start_reporting(char** environment);

// Each prints a report, unless it is suppressed or repeats an earlier one.
void report_race(const Race& race);
void report_fault(const Fault& fault);

// Sleeps for atexit_sleep_ms, so that other threads may still race. Unlike the rest, it is called
// while they can report: just before finish_reporting().
void wait_for_late_races();

// Prints the counts of faults, once, and returns the status with which the process should exit.
int finish_reporting(int status);

void print_crash(const Crash& crash);

// Now, while the process still may.
void start_symbolizer();

void restart_reporting_after_fork();

// For `heddle test`. Unlike the rest, the first two may be called at any time.
bool is_under_heddle_test();
void note_instrumented_code();
// The test that runs from now on, and in which every fault is new. Empty between tests.
TestCase note_test(std::string_view name);

// For the program's own calls of the sanitizers' common interface.
void print_stack(base::StackId stack);
void print_line(std::string_view text);
void set_log_path(std::string_view path);
void set_log_descriptor(int descriptor);
// Never freed. Empty unless the log is a file.
std::string_view log_file_name();
std::span<const Frame> frames_at(Pc return_address);
Global global_at(Address address);

// What the reporter tells the program's own hooks. Any may be null.
struct Listeners {
  void (*on_text)(const char* text) = nullptr;
  void (*on_summary)(const char* line) = nullptr;
  void (*on_race)(const Race& race) = nullptr;
  void (*on_fault)(const Fault& fault) = nullptr;
  bool (*has_failed)(bool has_findings) = nullptr;
  void (*on_halt)() = nullptr;
};

Listeners& listeners();

}  // namespace heddle::racert
