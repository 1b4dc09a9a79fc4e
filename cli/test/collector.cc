#include "cli/test/collector.h"

#include <algorithm>

#include "base/path.h"
#include "base/strings.h"
#include "base/unicode.h"
#include "cli/report/commands.h"
#include "cli/report/text.h"
#include "cli/test/fingerprint.h"

namespace heddle::cli::test {
namespace {

using report::printable;
using Role = racert::Frame::Role;

constexpr std::uint32_t lines_of_context = 4;
constexpr std::size_t longest_source_line = 300;

std::string shown_source(std::string_view line) {
  const std::string_view start = base::whole_characters(line, longest_source_line);
  return printable(report::replace_all(start, "\t", "    ")) + (start == line ? "" : "...");
}

// The process read `line` itself. If the file says otherwise now, only that line is shown.
void add_source(report::Stack& stack, const std::vector<std::string>& file, std::uint32_t number,
                const std::string& line) {
  if (number == 0 || line.empty()) return;
  if (number > file.size() || file[number - 1] != line) {
    stack.first_source_line = number;
    stack.source = {shown_source(line)};
    return;
  }
  stack.first_source_line = number - std::min(lines_of_context, number - 1);
  const std::size_t last = std::min<std::size_t>(number + lines_of_context, file.size());
  for (std::size_t each = stack.first_source_line; each <= last; each++) {
    stack.source.push_back(shown_source(file[each - 1]));
  }
}

std::string summary_in(std::string_view text) {
  constexpr std::string_view heading = "\nSUMMARY: ";
  text = base::without_head(text, text.rfind(heading));
  base::take_prefix(text, heading);
  return std::string(base::take_field(text, '\n'));
}

// "Many/Suite.Name/3" and "Suite/0.Name" both run in the class Suite_Name_Test.
std::string class_of(std::string_view test) {
  std::string_view suite = base::take_field(test, '.');
  std::string_view last = base::without_head(suite, suite.rfind('/') + 1);
  if (base::parse_number(last)) {
    suite = base::head(suite, suite.rfind('/'));
    last = base::without_head(suite, suite.rfind('/') + 1);
  }
  return std::string(last) + '_' + std::string(base::take_field(test, '/')) + "_Test";
}

constexpr std::string_view test_body = "::TestBody()";

// That of a typed test has template arguments.
std::string class_around_body(std::string_view symbol) {
  std::string_view scope = base::head(symbol, symbol.find(test_body));
  for (int depth = 0; !scope.empty() && (depth > 0 || scope.back() == '>');
       scope.remove_suffix(1)) {
    if (scope.back() == '>') depth++;
    if (scope.back() == '<') depth--;
  }
  return std::string(scope.substr(scope.find_last_of(": <(") + 1));
}

// The classes of GoogleTest cases whose code, lambdas included, is in the evidence.
std::set<std::string> test_classes_in(const FaultRecord& fault) {
  std::set<std::string> classes;
  for (const StackRecord& stack : fault.stacks) {
    for (const FrameRecord& frame : stack.frames) {
      if (!stack.is_evidence || frame.role != Role::user) continue;
      if (base::contains(frame.symbol, test_body)) classes.insert(class_around_body(frame.symbol));
    }
  }
  return classes;
}

}  // namespace

void Collector::add(std::vector<Record> records) {
  for (Record& record : records) std::visit([this](auto& each) { take(each); }, record);
  ctest_logs_.read();
}

void Collector::take(ProcessRecord& record) {
  ctest_logs_.watch(record);
  Process& process = processes_[record.number];
  for (const pid_t pid : record.ancestors) {
    const auto found = latest_with_pid_.find(pid);
    if (found == latest_with_pid_.end() || found->second->record.number >= record.number) continue;
    process.parent = found->second;
    break;
  }
  latest_with_pid_[record.pid] = &process;
  process.record = std::move(record);
}

void Collector::take(const TestRecord& record) {
  Process& process = processes_[record.process];
  process.is_in_case = !record.name.empty();
  if (process.is_in_case) process.cases.push_back(record.name);
}

void Collector::take(FaultRecord& record) {
  const auto find_place = [this](const FrameRecord& frame) {
    FramePlace place{.path = path_of(frame)};
    const std::vector<std::string>& lines = sources_.lines_of(place.path);
    if (frame.line > 0 && frame.line <= lines.size()) place.source_line = lines[frame.line - 1];
    return place;
  };
  for (StackRecord& stack : record.stacks) {
    const FrameRecord* frame = key_frame(stack);
    if (frame != nullptr && stack.source_line.empty())
      stack.source_line = find_place(*frame).source_line;
  }
  const Identity identity = identify(record, find_place);
  const Key key{.fingerprint = identity.fingerprint, .is_certain = record.library.empty()};
  const auto [entry, is_first] = findings_.try_emplace(key);
  report::Finding& finding = entry->second;
  if (is_first) {
    finding = describe(record);
    finding.fingerprint = identity.fingerprint;
    finding.broad_fingerprint = identity.broad_fingerprint;
    finding.label = identity.label;
    if (key.is_certain) on_first_sight_(finding);
  }
  if (key.is_certain && !identity.is_stable && !std::exchange(has_warned_of_sources_, true)) {
    report::say("heddle: the source of " + identity.fingerprint +
                " is not at hand, so its fingerprint is weaker, and differs from that of a run "
                "with the source. Build with -g, and give the checkout to --root.\n");
  }
  const Process& process = processes_[record.process];
  finding.count++;
  finding.add_seed(printable(process.record.seed));
  causes_[key].insert(cause_of(record, process));
}

// A fault belongs to the case that was running, here or in a parent. But a thread that an earlier
// case left behind is that case's doing.
Collector::Cause Collector::cause_of(const FaultRecord& fault, const Process& process) {
  const std::set<std::string> classes = test_classes_in(fault);
  if (!classes.empty() && !classes.contains(class_of(fault.test))) {
    const auto earlier = std::find_if(process.cases.rbegin(), process.cases.rend(),
                                      [&](auto& name) { return classes.contains(class_of(name)); });
    if (earlier != process.cases.rend()) return {&process, *earlier};
  }
  if (!fault.test.empty()) return {&process, fault.test};
  for (const Process* above = process.parent; above != nullptr; above = above->parent) {
    if (above->is_in_case) return {above, above->cases.back()};
  }
  return {&process, ""};
}

std::string Collector::path_of(const FrameRecord& frame) {
  return frame.role == Role::user ? sources_.locate(frame.file) : tidy_path(frame.file);
}

report::Stack Collector::describe(const StackRecord& record,
                                  std::map<std::string, std::string>& renamed) {
  report::Stack stack{.caption = printable(record.caption), .is_evidence = record.is_evidence};
  for (const FrameRecord& frame : record.frames) {
    const bool has_place = frame.role == Role::user || frame.role == Role::library;
    report::Frame& shown = stack.frames.emplace_back();
    shown.function = frame.role == Role::omission ? "[frames left out]" : printable(frame.function);
    if (!has_place) continue;
    shown.is_own = frame.role == Role::user;
    shown.line = frame.line;
    shown.column = frame.column;
    shown.offset = frame.offset;
    if (!frame.file.empty()) {
      shown.file = renamed[printable(tidy_path(frame.file))] = printable(path_of(frame));
    }
    if (!frame.module.empty()) {
      shown.module = renamed[printable(frame.module)] = printable(sources_.relative(frame.module));
    }
  }
  if (const FrameRecord* key = key_frame(record)) {
    add_source(stack, sources_.lines_of(path_of(*key)), key->line, record.source_line);
  }
  return stack;
}

report::Finding Collector::describe(const FaultRecord& fault) {
  report::Finding finding{.kind = printable(fault.kind),
                          .is_new = fault.library.empty(),
                          .library = printable(fault.library),
                          .subject = printable(fault.subject),
                          .text = report::printable_lines(fault.text),
                          .brief_text = report::printable_lines(fault.brief_text)};
  std::map<std::string, std::string> renamed;
  for (const StackRecord& stack : fault.stacks) finding.stacks.push_back(describe(stack, renamed));
  for (const auto& [from, to] : renamed) {
    for (std::string* text : {&finding.text, &finding.brief_text, &finding.subject}) {
      *text = report::replace_all(*text, ' ' + from, ' ' + to);
    }
  }
  finding.summary = summary_in(finding.text);
  return finding;
}

void Collector::finish(report::Results& results) {
  // A parent has a lower number. What one of a family knows of its CTest test holds for all.
  std::map<const Process*, const Process*> head_of;
  std::map<const Process*, std::string> ctest_of;
  for (const auto& [number, process] : processes_) {
    const Process* head = process.parent != nullptr ? head_of[process.parent] : &process;
    head_of[&process] = head;
    if (ctest_of[head].empty()) ctest_of[head] = printable(ctest_logs_.test_of(process.record));
  }
  const auto test_for = [&](const Process* process, const std::string& name) {
    report::Test test{.name = printable(name),
                      .ctest = ctest_of[head_of[process]],
                      .program = printable(base::file_name_of(process->record.program))};
    if (name.empty()) test.name = test.ctest.empty() ? test.program : test.ctest;
    return test;
  };
  for (const auto& [number, process] : processes_) {
    for (const std::string& name : process.cases) results.tests.insert(test_for(&process, name));
    if (process.cases.empty() && process.parent == nullptr)
      results.tests.insert(test_for(&process, ""));
  }
  for (auto& [key, finding] : findings_) {
    for (const auto& [process, name] : causes_[key]) {
      finding.tests.insert(test_for(process, name));
    }
    results.tests.insert(finding.tests.begin(), finding.tests.end());
    (key.is_certain ? results.findings : results.unconfirmed).push_back(std::move(finding));
  }
  results.sort();
}

}  // namespace heddle::cli::test
