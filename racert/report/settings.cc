#include "racert/report/settings.h"

#include <array>
#include <utility>

#include "base/fatal.h"
#include "base/path.h"
#include "base/strings.h"
#include "base/text_file.h"
#include "base/unicode.h"

namespace heddle::racert {
namespace {

using base::Option;
using base::UnknownOptions;

// In the order of Unconfirmed.
constexpr std::array<std::string_view, 3> unconfirmed_words{"note", "report", "ignore"};

class SettingsReader {
 public:
  explicit SettingsReader(Settings& settings)
      : options_{{
            {"log_path", settings.log_path},
            {"exitcode", settings.exitcode, 255},
            {"strip_path_prefix", settings.strip_path_prefix},
            {"history_size", history_size_},
            {"halt_on_error", settings.halt_on_error},
            {"atexit_sleep_ms", settings.atexit_sleep_ms},
            {"suppressions", settings.suppressions},
            {"print_suppressions", settings.print_suppressions},
            {"abort_on_error", settings.abort_on_error},
            {"report_bugs", settings.report_bugs},
            {"detect_deadlocks", settings.faults.detect_deadlocks},
            {"report_mutex_bugs", settings.faults.report_mutex_bugs},
            {"report_destroy_locked", settings.faults.report_destroy_locked},
            {"report_thread_leaks", settings.faults.report_thread_leaks},
            {"report_signal_unsafe", settings.faults.report_signal_unsafe},
            {"report_use_after_free", settings.faults.report_use_after_free},
            {"unconfirmed", settings.unconfirmed, unconfirmed_words},
            {"color", settings.color},
            {"symbolize", settings.symbolize},
            {"external_symbolizer_path", settings.symbolizer.program},
            {"symbolizer_timeout_ms", settings.symbolizer.time_limit_ms},
            {"include", include_},
            {"include_if_exists", include_if_exists_},
        }} {}

  void read(std::string_view source, std::string_view text, UnknownOptions unknown) {
    parse(source, text, unknown);
    const std::string_view required = std::exchange(include_, {});
    const std::string_view optional = std::exchange(include_if_exists_, {});
    if (required.empty() && optional.empty()) return;
    if (!required.empty()) parse_file(source, required, unknown);
    if (base::status_of(optional)) parse_file(source, optional, unknown);
    // What stands beside the name of a file counts for more than the file.
    parse(source, text, unknown);
    include_ = include_if_exists_ = {};
  }

 private:
  void parse(std::string_view source, std::string_view text, UnknownOptions unknown) const {
    base::Text error;
    if (!parse_options(text, options_, unknown, error)) base::fatal(source, ": ", error.view());
  }

  void parse_file(std::string_view source, std::string_view path, UnknownOptions unknown) const {
    const base::Quoted name(path);
    base::Text text;
    if (const base::Error error = read_text_file(path, text); error != base::Error::none) {
      base::fatal(source, ": cannot read ", name.view(), ": ", describe(error),
                  ". Correct the include option.");
    }
    parse(name.view(), text.view(), unknown);
    if (!include_.empty() || !include_if_exists_.empty()) {
      base::fatal(name.view(), ": an included file cannot include another. Join the two.");
    }
  }

  int history_size_ = 0;  // The engine forgets no access, however old.
  std::string_view include_;
  std::string_view include_if_exists_;
  std::array<Option, 23> options_;
};

}  // namespace

void read_settings(const char* const* environment, std::string_view defaults, Settings& settings) {
  const auto variable = [environment](std::string_view name) {
    return base::find_variable(environment, name).value_or("");
  };
  settings.directory = base::working_directory();
  settings.terminal_takes_color = variable("NO_COLOR").empty() && variable("TERM") != "dumb";
  // The program may overwrite its environment.
  settings.symbolizer.program = base::keep(variable("TSAN_SYMBOLIZER_PATH"));
  settings.symbolizer.search_path = base::keep(variable("PATH"));
  settings.symbolizer.directory = settings.directory;

  SettingsReader reader(settings);
  reader.read("__tsan_default_options", defaults, UnknownOptions::ignore);
  reader.read("TSAN_OPTIONS", variable("TSAN_OPTIONS"), UnknownOptions::ignore);
  reader.read("HEDDLE_RACE", variable("HEDDLE_RACE"), UnknownOptions::refuse);
}

}  // namespace heddle::racert
