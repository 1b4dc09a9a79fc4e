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
#include "racert/report/causes.h"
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
  Causes causes;
  UnconfirmedRaces unconfirmed;
  Report report;
  FaultReport fault_report;
  Stack printed_stack;
  std::array<std::size_t, fault_names.size()> counts{};
  // An exec that fails, or a late destructor, lets the program race again after the totals.
  bool totals_are_printed = false;
  bool explained_missing_names = false;
  std::string_view open_list;  // The flag whose races were printed last, if nothing else has been.
  Listeners listeners;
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

TextStyle plain_style() { return {.strip_path_prefix = state.settings.strip_path_prefix}; }

TextStyle current_style() {
  return {.color = state.log.takes_color(),
          .is_brief = !state.settings.full_reports && !state.log.is_file(),
          .has_summary = state.settings.print_summary,
          .strip_path_prefix = state.settings.strip_path_prefix};
}

void write_log(std::string_view text) {
  if (text.empty()) return;
  state.log.write(text);
  if (state.listeners.on_text != nullptr)
    state.listeners.on_text(base::Text().append(text).c_str());
}

bool has_findings() {
  return std::ranges::any_of(state.counts, [](std::size_t count) { return count > 0; });
}

void print_totals() {
  base::Text text;
  state.unconfirmed.append_notes(text, current_style());
  if (state.settings.print_suppressions) state.suppressions.append_counts(text);
  if (has_findings()) state.causes.append_ranking(text, current_style());
  for (std::size_t kind = 0; kind < fault_names.size(); kind++) {
    if (state.counts[kind] == 0) continue;
    text.append("Found ", state.counts[kind], ' ', fault_names[kind].noun, "(s)\n");
  }
  write_log(text.view());
}

[[noreturn]] void halt() {
  finish_reporting(0);
  if (state.listeners.on_halt != nullptr) state.listeners.on_halt();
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

// In brief, a race that a printed flag explains takes one line, in a list below that flag.
template <class AnyReport>
void append_finding(base::Text& text, const AnyReport& report, Cause cause, TextStyle style) {
  const bool is_listed = cause.is_explained && style.is_brief;
  const std::string_view open = std::exchange(state.open_list, is_listed ? cause.subject : "");
  if (!is_listed) return append_report(text, report, style);
  TextWriter out(text, style);
  if (open != cause.subject) {
    out.write(Ink::heading, "More races come from ", cause.subject, ':', Ink::plain, '\n');
  }
  append_summary(text.append("  "), report, style);
  text.append('\n');
}

template <class AnyReport>
bool add_to_journal(const AnyReport& report, Journal::Entry entry) {
  base::Vector<WrittenStack> outline;
  base::Text text;
  TextStyle style = plain_style();
  style.is_note = !entry.library.empty();
  style.outline = &outline;
  append_report(text, report, style);
  entry.kind = report.kind;
  entry.description = report.description;
  entry.test = report.test_case;
  entry.text = text.view();
  entry.stacks = outline;
  const bool recorded = state.journal.add_fault(entry);
  outline.release();
  return recorded;
}

// `heddle test` prints each fault once for all its processes, and gives the verdict. So the process
// says only one line, and keeps its exit status: a fault in the baseline must fail no test.
template <class AnyReport>
bool hand_to_journal(const AnyReport& report, Cause cause) {
  if (!state.journal.is_open()) return false;
  TextStyle style = plain_style();
  style.is_brief = !state.settings.full_reports;
  base::Text text;
  state.open_list = {};
  append_finding(text, report, cause, style);
  if (!add_to_journal(report, {.subject = cause.subject, .brief_text = text.view()})) return false;
  text.clear();
  if (state.log.is_file()) {
    append_report(text, report, plain_style());
  } else {
    text.append("heddle: ", names_of(report.kind).noun, ": ");
    append_summary(text, report, style);
    text.append(journal_format::process_mark, state.journal.process_number(), "]\n");
  }
  explain_missing_names(text, style, key_frame_without_source(report));
  write_log(text.view());
  return true;
}

template <class AnyReport>
void print(const AnyReport& report) {
  const Cause cause = state.causes.add(report, plain_style());
  base::Text text;
  if (!hand_to_journal(report, cause)) {
    state.counts[static_cast<std::size_t>(report.kind)]++;
    state.totals_are_printed = false;
    append_finding(text, report, cause, current_style());
    explain_missing_names(text, current_style(), key_frame_without_source(report));
    write_log(text.view());
  }
  if (state.listeners.on_summary == nullptr || !state.settings.print_summary) return;
  text.clear();
  append_summary(text.append("SUMMARY: "), report, plain_style());
  state.listeners.on_summary(text.c_str());
}

void halt_if_asked() {
  if (state.settings.halt_on_error && state.journal.allows_halting()) halt();
}

// It neither counts nor halts.
void note_unconfirmed(const Race& race) {
  Report& report = state.report;
  state.resolver.resolve_identity(race, report);
  if (!state.unconfirmed.is_new(report) || state.suppressions.suppress(report)) return;
  state.unconfirmed.note_seen(report);
  state.resolver.resolve_details(race, state.settings.directory, report);
  if (state.journal.takes_unconfirmed()) {
    add_to_journal(report, {.library = report.opaque_library});
  } else {
    TextStyle style = plain_style();
    style.is_note = true;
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
  checking = settings.checking;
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
  if (!is_to_be_printed(state.report)) return state.causes.add_repeat(state.report);
  state.resolver.resolve_details(race, state.settings.directory, state.report);
  print(state.report);
  if (state.listeners.on_race != nullptr) state.listeners.on_race(race);
  halt_if_asked();
}

void report_fault(const Fault& fault) {
  HEDDLE_CHECK(!fault.stacks.empty());
  if (!state.settings.report_bugs) return;
  state.resolver.resolve_identity(fault, state.fault_report);
  if (!is_to_be_printed(state.fault_report)) return;
  state.resolver.resolve_details(state.settings.directory, state.fault_report);
  print(state.fault_report);
  if (state.listeners.on_fault != nullptr) state.listeners.on_fault(fault);
  halt_if_asked();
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
  const auto has_failed = state.listeners.has_failed;
  const bool failed = has_failed != nullptr ? has_failed(has_findings()) : has_findings();
  // The kernel keeps only the lowest byte of a status.
  return failed && status % 256 == 0 ? state.settings.exitcode : status;
}

void print_crash(const Crash& crash) {
  Stack& stack = state.printed_stack;
  state.resolver.resolve_stack(crash.stack, stack);
  base::Text text;
  append_crash(text, crash, stack, source_of(stack, state.settings.directory), current_style());
  write_log(text.view());
}

void start_symbolizer() { state.resolver.symbolizer().start_for_sandbox(); }

bool is_under_heddle_test() { return state.journal.is_open(); }

void note_instrumented_code() { state.journal.note_instrumented_code(); }

TestCase note_test(std::string_view name) {
  if (!name.empty()) {
    state.repeats.clear();
    state.causes.forget_flags();
    state.unconfirmed.forget_seen();
  }
  return state.journal.set_test(name);
}

void print_stack(base::StackId stack) {
  state.resolver.resolve_stack(stack, state.printed_stack);
  base::Text text;
  TextStyle style = current_style();
  style.is_brief = false;
  TextWriter(text, style).write_stack(state.printed_stack);
  write_log(text.view());
}

void print_line(std::string_view text) { write_log(base::Text().append(text, '\n').view()); }

void set_log_path(std::string_view path) {
  state.settings.log_path = base::keep(path);
  state.log = {};
  state.log.configure(state.settings);
}

void set_log_descriptor(int descriptor) { state.log.use_descriptor(descriptor); }

std::string_view log_file_name() {
  base::Text name;
  if (state.log.is_file()) state.log.set_to_file_name(name);
  return base::keep(name.view());
}

std::span<const Frame> frames_at(Pc return_address) {
  return state.resolver.frames_at(return_address);
}

Global global_at(Address address) { return state.resolver.global_at(address); }

Listeners& listeners() { return state.listeners; }

void restart_reporting_after_fork() {
  state.resolver.symbolizer().stop();
  state.repeats.clear();
  state.causes.clear();
  state.open_list = {};
  state.unconfirmed.clear();
  state.suppressions.clear_counts();
  state.counts = {};
  state.totals_are_printed = false;
}

}  // namespace heddle::racert
