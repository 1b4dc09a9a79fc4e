// `heddle report`, and the outputs that it shares with `heddle test`. Everything throws Error.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "cli/report/baseline.h"
#include "cli/report/results.h"

namespace heddle::cli::report {

// A file may be "-", for standard output.
struct OutputOptions {
  std::optional<std::string> json;
  std::optional<std::string> junit;
  std::optional<std::string> sarif;
  std::optional<std::string> html;
  std::optional<std::string> baseline;
  bool updates_baseline = false;
  bool adds_to_baseline = false;
  bool annotates_for_github = false;
};

class Outputs {
 public:
  // Reads the baseline and tries each file, so that a mistake is known before a long run.
  explicit Outputs(OutputOptions options);

  [[nodiscard]] bool has_baseline() const { return baseline_.has_value(); }
  [[nodiscard]] bool is_known(const Finding& finding) const;

  // Applies the baseline, writes every file and prints the summary. A file that cannot be written
  // does not stop the others. Returns whether all were written.
  [[nodiscard]] bool publish(Results& results);

 private:
  [[nodiscard]] bool changes_baseline() const;
  void load_baseline();
  void change_baseline(const Results& results);

  OutputOptions options_;
  std::optional<Baseline> baseline_;
};

struct MergeOptions {
  std::vector<std::string> inputs;
  OutputOptions outputs;
  bool checks = false;
};

struct ShowOptions {
  std::string input;
  std::optional<std::string> html;
};

// Returns the exit status.
int merge_reports(MergeOptions options);

void show_report(const ShowOptions& options);

// With one call, so that the output of the command under test does not come between its lines.
void say(const std::string& text);

}  // namespace heddle::cli::report
