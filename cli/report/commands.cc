#include "cli/report/commands.h"

#include <unistd.h>

#include <algorithm>
#include <array>
#include <cstring>

#include "base/fatal.h"
#include "base/text_file.h"
#include "cli/output_file.h"
#include "cli/report/formats.h"
#include "cli/report/text.h"

namespace heddle::cli::report {
namespace {

constexpr std::size_t largest_input = 1 << 30;

struct FileFormat {
  std::optional<std::string> OutputOptions::* path;
  std::string (*format)(const Results&);
};

constexpr std::array<FileFormat, 4> file_formats = {{{&OutputOptions::json, format_json},
                                                     {&OutputOptions::junit, format_junit},
                                                     {&OutputOptions::sarif, format_sarif},
                                                     {&OutputOptions::html, format_html}}};

std::string read_input(const std::string& path, const std::string& remedy) {
  base::Text bytes;
  base::Text text;
  base::Error error = base::read_file(path == "-" ? "/dev/stdin" : path, largest_input, bytes);
  if (error == base::Error::none) error = base::decode_text(bytes.view(), text);
  if (error == base::Error::none) return std::string(text.view());
  throw Error("cannot read " + quoted(path) + ": " + std::string(describe(error)), remedy);
}

Results load(const std::string& path) {
  return parse_json(read_input(path, "Name a file that heddle test --json wrote"), path);
}

void write_output(const std::string& path, const std::string& text) {
  path == "-" ? write_standard_output(text) : write_file(path, text);
}

bool is_same_file(const std::string& first, const std::string& second) {
  const std::optional<base::FileStatus> status = base::status_of(first);
  return status && status->regular && status == base::status_of(second);
}

void require_apart(const std::optional<std::string>& output, const std::string& input) {
  if (output && is_same_file(*output, input)) {
    throw Error("an output would replace " + quoted(input), "Give it a file of its own");
  }
}

// Prints the Error that `step` throws, if it does.
template <class Step>
bool succeeds(Step step) {
  try {
    step();
    return true;
  } catch (const Error& error) {
    say(std::string("heddle: error: ") + error.what() + '\n');
    return false;
  }
}

}  // namespace

void say(const std::string& text) { base::write_all(STDERR_FILENO, text); }

Outputs::Outputs(OutputOptions options) : options_(std::move(options)) {
  if (changes_baseline() && !options_.baseline) {
    throw Error("there is no baseline to change", "Name one with --baseline FILE");
  }
  std::set<std::string> taken;
  if (options_.baseline) load_baseline();
  if (changes_baseline()) taken.insert(writable_path(*options_.baseline));
  for (const FileFormat& format : file_formats) {
    const std::optional<std::string>& path = options_.*format.path;
    if (!path || path == "/dev/null") continue;
    if (!taken.insert(path == "-" ? *path : writable_path(*path)).second) {
      throw Error("two outputs would be written to " + quoted(*path),
                  "Give each a file of its own");
    }
    if (options_.baseline) require_apart(path, *options_.baseline);
  }
  if (taken.contains("-")) options_.annotates_for_github = false;
}

bool Outputs::changes_baseline() const {
  return options_.updates_baseline || options_.adds_to_baseline;
}

void Outputs::load_baseline() {
  const std::string& path = *options_.baseline;
  if (changes_baseline() && !base::status_of(path)) {
    baseline_.emplace();
    return;
  }
  baseline_.emplace(
      read_input(path, "Correct --baseline, or make a new one with --update-baseline"), path);
  if (changes_baseline() && baseline_->is_saved_run()) {
    throw Error("the baseline " + quoted(path) + " is a saved run, which cannot be changed",
                "Make one that can: heddle report merge RUN --baseline FILE --update-baseline");
  }
}

bool Outputs::is_known(const Finding& finding) const {
  return baseline_ && baseline_->accepts(finding);
}

void Outputs::change_baseline(const Results& results) {
  if (std::ranges::all_of(results.runs, [](const Run& run) { return run.processes == 0; })) return;
  Baseline changed = *baseline_;
  const std::size_t added = changed.add_findings(results);
  // A run that failed may not have reached the code of an entry.
  const bool is_whole = results.first_failed_run() == nullptr;
  const std::size_t removed =
      options_.updates_baseline && is_whole ? changed.remove_unseen(results) : 0;
  const std::string& path = *options_.baseline;
  if (added + removed > 0 || !base::status_of(path)) write_file(path, changed.text());
  baseline_ = std::move(changed);
  say("heddle: " + quoted(path) + ": " + std::to_string(added) + " added, " +
      std::to_string(removed) + " removed" +
      (options_.updates_baseline && !is_whole ? ", since a run failed\n" : "\n"));
}

bool Outputs::publish(Results& results) {
  bool is_written = !changes_baseline() || succeeds([&] { change_baseline(results); });
  if (baseline_) baseline_->judge(results);
  for (const FileFormat& format : file_formats) {
    const std::optional<std::string>& path = options_.*format.path;
    if (path) is_written &= succeeds([&] { write_output(*path, format.format(results)); });
  }
  if (const std::string annotations = format_github_annotations(results);
      options_.annotates_for_github && !annotations.empty()) {
    // An annotation must begin a line, and the command may have left one open.
    is_written &= succeeds([&] { write_standard_output('\n' + annotations); });
  }
  say(format_summary(results, color_for(STDERR_FILENO)));
  return is_written;
}

int merge_reports(MergeOptions options) {
  OutputOptions& wanted = options.outputs;
  const bool gives_verdict = options.checks || wanted.baseline;
  const auto is_wanted = [&](const FileFormat& format) {
    return (wanted.*format.path).has_value();
  };
  if (!gives_verdict && std::ranges::none_of(file_formats, is_wanted)) wanted.json = "-";

  std::vector<Results> shards;
  for (const std::string& input : options.inputs) {
    shards.push_back(load(input));
    for (const auto& output : {wanted.junit, wanted.sarif, wanted.html})
      require_apart(output, input);
  }
  Outputs outputs(wanted);
  Results results = merge(std::move(shards));
  if (!outputs.publish(results)) return 1;
  return gives_verdict ? results.status() : 0;
}

void show_report(const ShowOptions& options) {
  const Results results = load(options.input);
  require_apart(options.html, options.input);
  if (options.html) return write_output(*options.html, format_html(results));
  const Color color = color_for(STDOUT_FILENO);
  std::string text;
  const auto show = [&](const std::string& title, const Finding& finding) {
    text += title + ' ' + finding.fingerprint + '\n';
    for (const Test& test : finding.tests) text += "  in test " + test.title() + '\n';
    text += format_report(finding, color) + '\n';
  };
  for (const Finding& each : results.findings)
    show(each.is_new ? "New finding" : "Known finding", each);
  for (const Finding& each : results.unconfirmed) show("Unconfirmed race", each);
  for (const Run& run : results.runs) text += run.stacks;
  write_standard_output(text + format_summary(results, color));
}

}  // namespace heddle::cli::report
