#include "racert/report/settings.h"

#include <algorithm>
#include <array>
#include <optional>

#include "base/fatal.h"
#include "base/modules.h"
#include "base/path.h"
#include "base/strings.h"
#include "base/system_call.h"
#include "base/text_file.h"
#include "base/unicode.h"

namespace heddle::racert {
namespace {

using base::Assignment;
using base::Option;

// In the order of Unconfirmed.
constexpr std::array<std::string_view, 3> unconfirmed_words{"note", "report", "ignore"};

constexpr int deepest_include = 16;

// Options of ThreadSanitizer's that ask for what Heddle does anyway. A star is any value.
constexpr std::string_view already_so =
    "second_deadlock_stack=* flush_symbolizer_ms=* malloc_context_size=* verbosity=0 "
    "die_after_fork=0 allocator_may_return_null=1 detect_leaks=0 leak_check_at_exit=0 "
    "suppress_equal_stacks=1 suppress_equal_addresses=1 suppress_equal_pcs=1 demangle=1 "
    "symbolize_inline_frames=1 allow_user_segv_handler=1 disable_coredump=0 check_printf=1 "
    "flush_memory_ms=0 memory_limit_mb=0 log_to_syslog=0 print_full_thread_history=0 "
    "print_module_map=0 print_cmdline=0 coverage=0 stop_on_start=0 running_on_valgrind=0";

bool is_already_so(Assignment wanted) {
  base::Text error;
  std::string_view rest = already_so;
  while (const std::optional<Assignment> each = base::take_assignment(rest, error)) {
    if (each->name != wanted.name) continue;
    return each->value == "*" || base::parse_flag(each->value) == base::parse_flag(wanted.value);
  }
  return false;
}

// %b is the program's name and %p its process id, as in ThreadSanitizer.
void append_expanded(base::Text& text, std::string_view path) {
  while (!path.empty()) {
    if (base::take_prefix(path, "%b")) {
      text.append(program_name());
    } else if (base::take_prefix(path, "%p")) {
      text.append(base::system_call(SYS_getpid));
    } else {
      text.append(base::take(path, 1));
    }
  }
}

// Whose options a text holds. ThreadSanitizer's may have names that Heddle lacks.
enum class Owner : bool { heddle, thread_sanitizer };

class SettingsReader {
 public:
  explicit SettingsReader(Settings& settings)
      : options_{{
            {"log_path", settings.log_path},
            {"exitcode", settings.exitcode, 255, -255},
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
            {"log_exe_name", settings.log_exe_name},
            {"log_suffix", settings.log_suffix},
            {"print_summary", settings.print_summary},
            {"full_reports", settings.full_reports},
            {"report_atomic_races", settings.faults.report_atomic_races},
            {"force_seq_cst_atomics", settings.checking.force_seq_cst_atomics},
            {"enable_annotations", settings.checking.enable_annotations},
            {"ignore_noninstrumented_modules", settings.checking.ignore_noninstrumented_modules},
            {"ignore_interceptors_accesses", settings.checking.ignore_interceptors_accesses},
            {"io_sync", settings.checking.io_sync, 2},
            {"handle_segv", settings.checking.handle_segv},
            {"handle_sigbus", settings.checking.handle_sigbus},
            {"handle_sigfpe", settings.checking.handle_sigfpe},
            {"handle_sigill", settings.checking.handle_sigill},
            {"handle_sigtrap", settings.checking.handle_sigtrap},
            {"handle_abort", settings.checking.handle_abort},
            {"use_sigaltstack", settings.checking.use_sigaltstack},
            {"help", wants_help_},
            {"include", include_},
            {"include_if_exists", include_},
        }} {}

  // What stands beside the name of a file counts for more than the file.
  void read(std::string_view source, std::string_view text, Owner owner, int depth = 0) {
    for_each_assignment(source, text, [&](Assignment each, base::Text& /*error*/) {
      if (each.name == "include" || each.name == "include_if_exists") {
        include(source, each, owner, depth + 1);
      }
    });
    for_each_assignment(source, text, [&](Assignment each, base::Text& error) {
      if (each.name.starts_with("handle_") && (each.value == "2" || each.value == "exclusive")) {
        each.value = "1";
      }
      if (owner == Owner::heddle || std::ranges::count(options_, each.name, &Option::name) > 0) {
        base::assign(each, options_, error);
      } else if (!is_already_so(each)) {
        append_printable(without_effect_.append(without_effect_.view().empty() ? "" : ", "),
                         each.name);
      }
    });
  }

  void print_notes() const {
    if (!without_effect_.view().empty()) {
      base::warn("note: these options of ThreadSanitizer have no effect: ", without_effect_.view(),
                 '.');
    }
    if (!wants_help_) return;
    base::Text names;
    for (const Option& option : options_) names.append("\n  ", option.name());
    base::warn("HEDDLE_RACE and TSAN_OPTIONS take these options, which docs/reports.md describes:",
               names.view());
  }

 private:
  template <class Function>
  static void for_each_assignment(std::string_view source, std::string_view text,
                                  Function function) {
    base::Text error;
    while (const std::optional<Assignment> each = base::take_assignment(text, error)) {
      function(*each, error);
      if (!error.view().empty()) break;
    }
    if (!error.view().empty()) base::fatal(source, ": ", error.view());
  }

  void include(std::string_view source, Assignment request, Owner owner, int depth) {
    base::Text path;
    append_expanded(path, request.value);
    if (request.value.empty() || (request.name != "include" && !base::status_of(path.view())))
      return;
    if (depth > deepest_include) {
      base::fatal(source, ": files include each other more than ", deepest_include,
                  " deep. Remove the cycle.");
    }
    const base::Quoted name(path.view());
    base::Text text;
    if (const base::Error error = read_text_file(path.view(), text); error != base::Error::none) {
      base::fatal(source, ": cannot read ", name.view(), ": ", describe(error),
                  ". Correct the include option.");
    }
    read(name.view(), text.view(), owner, depth);
  }

  int history_size_ = 0;  // The engine forgets no access, however old.
  bool wants_help_ = false;
  std::string_view include_;
  base::Text without_effect_;
  std::array<Option, 41> options_;
};

}  // namespace

std::string_view program_name() {
  const base::Module* const program = base::module_list().program();
  return program != nullptr ? base::file_name_of(program->path) : "";
}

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
  reader.read("__tsan_default_options", defaults, Owner::thread_sanitizer);
  reader.read("TSAN_OPTIONS", variable("TSAN_OPTIONS"), Owner::thread_sanitizer);
  reader.read("HEDDLE_RACE", variable("HEDDLE_RACE"), Owner::heddle);
  reader.print_notes();
}

}  // namespace heddle::racert
