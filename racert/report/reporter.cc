// The path of a fault: resolve, drop if it is a repeat or suppressed, print.
//
// Everything that a report needs lives in `state`, since the reporting thread may have little
// stack. The engine's promise in reporter.h is what guards it.
#include "racert/report/reporter.h"

#include <algorithm>
#include <array>
#include <cerrno>
#include <ctime>
#include <utility>

#include "base/fatal.h"
#include "base/modules.h"
#include "base/signals.h"
#include "base/strings.h"
#include "base/system_call.h"
#include "racert/report/journal.h"
#include "racert/report/log.h"
#include "racert/report/repeats.h"
#include "racert/report/resolver.h"
#include "racert/report/settings.h"
#include "racert/report/suppressions.h"
#include "racert/report/text_report.h"
#include "racert/report/unconfirmed.h"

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
  Journal journal;
  Suppressions suppressions;
  Resolver resolver;
  Repeats repeats;
  UnconfirmedRaces unconfirmed;
  Report report;
  FaultReport fault_report;
  std::array<std::size_t, fault_names.size()> counts{};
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

const Frame* key_frame_without_source(const Stack& stack) {
  const Frame* frame = key_frame(stack);
  const bool lacks_source = frame != nullptr && frame->role == Frame::Role::user &&
                            frame->module != nullptr && frame->symbol.line == 0;
  return lacks_source ? frame : nullptr;
}

const Frame* key_frame_without_source(const Report& report) {
  const Frame* frame = key_frame_without_source(report.current.stack);
  return frame != nullptr ? frame : key_frame_without_source(report.previous.stack);
}

const Frame* key_frame_without_source(const FaultReport& report) {
  return key_frame_without_source(report.stacks[0].stack);
}

void explain_missing_names(base::Text& text, TextStyle style, const Frame* frame) {
  if (state.explained_missing_names || !state.settings.symbolize) return;
  TextWriter out(text, style);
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

void print_totals() {
  base::Text text;
  state.unconfirmed.append_notes(text, current_style());
  if (state.settings.print_suppressions) state.suppressions.append_counts(text);
  for (std::size_t kind = 0; kind < fault_names.size(); kind++) {
    if (state.counts[kind] == 0) continue;
    text.append("Found ", state.counts[kind], ' ', fault_names[kind].noun, "(s)\n");
  }
  if (!text.view().empty()) state.log.write(text.view());
}

[[noreturn]] void halt() {
  finish_reporting(0);
  if (state.halt_callback != nullptr) state.halt_callback();
  if (state.settings.abort_on_error) base::abort_now();
  base::exit_now(state.settings.exitcode);
}

template <class AnyReport>
bool is_to_be_printed(const AnyReport& report) {
  // A suppressed fault is not remembered: the same lines may be at fault under other callers.
  if (state.repeats.contains(report) || state.suppressions.suppress(report)) return false;
  state.repeats.add(report);
  return true;
}

// `heddle test` prints each fault once for all its processes, and gives the verdict. So the process
// says only one line, and keeps its exit status: a fault in the baseline must fail no test.
template <class AnyReport>
bool hand_to_journal(const AnyReport& report) {
  if (!state.journal.is_open()) return false;
  base::Vector<WrittenStack> outline;
  base::Text text;
  const TextStyle style{.strip_path_prefix = state.settings.strip_path_prefix, .outline = &outline};
  append_report(text, report, style);
  const bool recorded =
      state.journal.add_fault(report.kind, report.description, text.view(), outline);
  outline.release();
  if (!recorded) return false;
  if (!state.log.is_file()) {
    text.clear();
    text.append("heddle: ", names_of(report.kind).noun, ": ");
    append_summary(text, report, style);
    text.append(journal_format::process_mark, state.journal.process_number(), "]\n");
  }
  explain_missing_names(text, style, key_frame_without_source(report));
  state.log.write(text.view());
  return true;
}

template <class AnyReport>
void print(const AnyReport& report) {
  if (!hand_to_journal(report)) {
    state.counts[static_cast<std::size_t>(report.kind)]++;
    state.totals_are_printed = false;
    const TextStyle style = current_style();
    base::Text text;
    append_report(text, report, style);
    explain_missing_names(text, style, key_frame_without_source(report));
    state.log.write(text.view());
  }
  if (state.settings.halt_on_error && state.journal.allows_halting()) halt();
}

// It neither counts nor halts.
void note_unconfirmed(const Race& race) {
  Report& report = state.report;
  state.resolver.resolve_identity(race, report);
  if (!state.unconfirmed.is_new(report) || state.suppressions.suppress(report)) return;
  state.unconfirmed.note_seen(report);
  state.resolver.resolve_details(race, state.settings.directory, report);
  TextStyle style{.is_note = true, .strip_path_prefix = state.settings.strip_path_prefix};
  if (state.journal.takes_unconfirmed()) {
    base::Vector<WrittenStack> outline;
    base::Text text;
    style.outline = &outline;
    append_report(text, report, style);
    state.journal.add_unconfirmed(report.opaque_library, text.view(), outline);
    outline.release();
  } else {
    state.unconfirmed.add_to_note(report, style);
    state.totals_are_printed = false;
  }
}

}  // namespace

void start_reporting(char** environment) {
  // Later, a chroot or a lack of descriptors may put /proc out of reach.
  base::module_list().refresh();
  const Settings& settings = state.settings;
  read_settings(environment, call_if_defined(__tsan_default_options), state.settings);
  wanted_faults = settings.faults;
  if (!settings.suppressions.empty()) state.suppressions.add_file(settings.suppressions);
  state.suppressions.add_text("__tsan_default_suppressions",
                              call_if_defined(__tsan_default_suppressions));
  state.log.configure(settings);
  if (settings.symbolize) state.resolver.symbolizer().enable(settings.symbolizer);
  state.journal.open(environment);
}

void report_race(const Race& race) {
  if (!state.settings.report_bugs) return;
  if (race.use_after_free && !wanted_faults.report_use_after_free) return;
  if (!race.opaque_library.empty() && state.settings.unconfirmed != Unconfirmed::report) {
    if (state.settings.unconfirmed == Unconfirmed::note) note_unconfirmed(race);
    return;
  }
  state.resolver.resolve_identity(race, state.report);
  state.unconfirmed.note_certain(state.report);
  if (!is_to_be_printed(state.report)) return;
  state.resolver.resolve_details(race, state.settings.directory, state.report);
  print(state.report);
}

void report_fault(const Fault& fault) {
  HEDDLE_CHECK(!fault.stacks.empty());
  if (!state.settings.report_bugs) return;
  state.resolver.resolve_identity(fault, state.fault_report);
  if (!is_to_be_printed(state.fault_report)) return;
  state.resolver.resolve_details(state.settings.directory, state.fault_report);
  print(state.fault_report);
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
  const bool found = std::ranges::any_of(state.counts, [](std::size_t count) { return count > 0; });
  return found && status % 256 == 0 ? state.settings.exitcode : status;
}

bool is_under_heddle_test() { return state.journal.is_open(); }

void note_instrumented_code() { state.journal.note_instrumented_code(); }

void note_test(std::string_view name) {
  if (!name.empty()) {
    state.repeats.clear();
    state.unconfirmed.forget_seen();
  }
  state.journal.set_test(name);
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
  state.unconfirmed.clear();
  state.suppressions.clear_counts();
  state.counts = {};
  state.totals_are_printed = false;
}

}  // namespace heddle::racert
