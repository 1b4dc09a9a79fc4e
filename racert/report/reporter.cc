// The path of a race: resolve, drop if it is a repeat or suppressed, print.
//
// Everything that a report needs lives in `state`, since the reporting thread may have little
// stack. The engine's promise in reporter.h is what guards it.
#include "racert/report/reporter.h"

#include <cerrno>
#include <ctime>
#include <utility>

#include "base/fatal.h"
#include "base/modules.h"
#include "base/signals.h"
#include "base/strings.h"
#include "base/system_call.h"
#include "racert/report/log.h"
#include "racert/report/repeats.h"
#include "racert/report/resolver.h"
#include "racert/report/settings.h"
#include "racert/report/suppressions.h"
#include "racert/report/text_report.h"

// A program may define these, as for ThreadSanitizer.
extern "C" {
[[gnu::weak, gnu::visibility("default")]] const char* __tsan_default_options();
[[gnu::weak, gnu::visibility("default")]] const char* __tsan_default_suppressions();
}

namespace heddle::racert {
namespace {

struct State {
  Settings settings;
  Log log;
  Suppressions suppressions;
  Resolver resolver;
  Repeats repeats;
  Report report;
  std::size_t race_count = 0;
  // An exec that fails, or a late destructor, lets the program race again after the totals.
  bool totals_are_printed = false;
  bool explained_missing_names = false;
  void (*halt_callback)() = nullptr;
};

constinit State state;

std::string_view call_if_defined(const char* (*hook)()) {
  const char* text = hook != nullptr ? hook() : nullptr;
  return text != nullptr ? text : "";
}

const Frame* key_frame_without_source(const Report& report) {
  for (const Access* access : {&report.current, &report.previous}) {
    const Frame* frame = key_frame(access->stack);
    if (frame != nullptr && frame->role == Frame::Role::user && frame->module != nullptr &&
        frame->symbol.line == 0) {
      return frame;
    }
  }
  return nullptr;
}

void explain_missing_names(base::Text& text, TextStyle style) {
  if (state.explained_missing_names || !state.settings.symbolize) return;
  TextWriter out(text, style);
  const Frame* frame = key_frame_without_source(state.report);
  if (const std::string_view failure = state.resolver.symbolizer().failure(); !failure.empty()) {
    out.write("heddle: names are missing, and suppressions by name cannot match: ", failure,
              ". Install llvm-symbolizer, or give its path in "
              "HEDDLE_RACE=external_symbolizer_path=PATH.\n");
  } else if (frame != nullptr) {
    out.write("heddle: no source line is known for ", PlaceOf{*frame},
              ". Build with -g and do not strip, or look the offset up in a copy that has debug "
              "information: llvm-symbolizer -e COPY ",
              base::Hex{.value = frame->offset}, '\n');
  } else {
    return;
  }
  state.explained_missing_names = true;
}

TextStyle current_style() {
  return {.color = state.log.takes_color(), .strip_path_prefix = state.settings.strip_path_prefix};
}

void print_report() {
  const TextStyle style = current_style();
  base::Text text;
  append_report(text, state.report, style);
  explain_missing_names(text, style);
  state.log.write(text.view());
}

void print_totals() {
  base::Text text;
  if (state.settings.print_suppressions) state.suppressions.append_counts(text);
  if (state.race_count > 0) text.append("Found ", state.race_count, " data race(s)\n");
  if (!text.view().empty()) state.log.write(text.view());
}

[[noreturn]] void halt() {
  finish_reporting(0);
  if (state.halt_callback != nullptr) state.halt_callback();
  if (state.settings.abort_on_error) base::abort_now();
  base::exit_now(state.settings.exitcode);
}

}  // namespace

void start_reporting(char** environment) {
  // Later, a chroot or a lack of descriptors may put /proc out of reach.
  base::module_list().refresh();
  const Settings& settings = state.settings;
  read_settings(environment, call_if_defined(__tsan_default_options), state.settings);
  if (!settings.suppressions.empty()) state.suppressions.add_file(settings.suppressions);
  state.suppressions.add_text("__tsan_default_suppressions",
                              call_if_defined(__tsan_default_suppressions));
  state.log.configure(settings);
  if (settings.symbolize) state.resolver.symbolizer().enable(settings.symbolizer);
}

void report_race(const Race& race) {
  if (!state.settings.report_bugs) return;
  state.resolver.resolve_identity(race, state.report);
  // A suppressed race is not remembered: the same two lines may race again under other callers.
  if (state.repeats.contains(state.report) || state.suppressions.suppress(state.report)) return;
  state.repeats.add(state.report);
  state.race_count++;
  state.totals_are_printed = false;
  state.resolver.resolve_details(race, state.settings.directory, state.report);
  print_report();
  if (state.settings.halt_on_error) halt();
}

void wait_for_late_races() {
  const int milliseconds = state.settings.atexit_sleep_ms;
  if (milliseconds == 0) return;
  timespec left{.tv_sec = milliseconds / 1000, .tv_nsec = milliseconds % 1000 * 1'000'000L};
  while (base::system_call(SYS_nanosleep, &left, &left) == -EINTR) {
  }
}

int finish_reporting(int status) {
  if (!std::exchange(state.totals_are_printed, true)) print_totals();
  // This leaves no orphan for an init process that might never reap it.
  state.resolver.symbolizer().stop();
  // The kernel keeps only the lowest byte of a status.
  return state.race_count > 0 && status % 256 == 0 ? state.settings.exitcode : status;
}

void print_stack(base::StackId stack) {
  state.resolver.resolve_stack(stack, state.report.current.stack);
  base::Text text;
  TextWriter(text, current_style()).write_stack(state.report.current.stack);
  state.log.write(text.view());
}

void print_line(std::string_view text) { state.log.write(base::Text().append(text, '\n').view()); }

void set_log_path(std::string_view path) {
  state.settings.log_path = base::keep(path);
  state.log = {};
  state.log.configure(state.settings);
}

void set_halt_callback(void (*callback)()) { state.halt_callback = callback; }

void restart_reporting_after_fork() {
  state.resolver.symbolizer().stop();
  state.repeats.clear();
  state.suppressions.clear_counts();
  state.race_count = 0;
  state.totals_are_printed = false;
}

}  // namespace heddle::racert
