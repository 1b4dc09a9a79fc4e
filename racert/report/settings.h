// The options of race checking.
#pragma once

#include <cstdint>
#include <string_view>

#include "base/options.h"
#include "base/symbolizer.h"
#include "racert/report/checking.h"
#include "racert/report/fault.h"

namespace heddle::racert {

// What becomes of a race that an opaque library may have ordered.
enum class Unconfirmed : std::uint8_t { note, report, ignore };

struct Settings {
  std::string_view log_path = "stderr";
  std::string_view log_suffix;
  std::string_view strip_path_prefix;
  std::string_view suppressions;
  int exitcode = 66;
  int atexit_sleep_ms = 0;
  bool halt_on_error = false;
  bool abort_on_error = false;
  bool report_bugs = true;
  bool print_suppressions = false;
  bool print_summary = true;
  bool full_reports = false;
  bool log_exe_name = false;
  bool symbolize = true;
  Unconfirmed unconfirmed = Unconfirmed::note;
  WantedFaults faults;
  Checking checking;
  base::When color = base::When::automatic;
  base::Symbolizer::Settings symbolizer;

  std::string_view directory;  // Where the program started, and so where relative paths begin.
  bool terminal_takes_color = false;
};

// The file name of the executable. Empty if it is not known.
std::string_view program_name();

// Reads `defaults`, then TSAN_OPTIONS, then HEDDLE_RACE. Ends the process if one is malformed.
void read_settings(const char* const* environment, std::string_view defaults, Settings& settings);

}  // namespace heddle::racert
