// The command lines of `heddle test` and `heddle report`. A header, so that CLI11 is compiled once.
#pragma once

#include <CLI/App.hpp>
#include <climits>
#include <cstdlib>
#include <memory>

#include "cli/report/commands.h"
#include "cli/test/command.h"

namespace heddle::cli::test {

inline CLI::Option* add_text(CLI::App& app, const char* name, std::optional<std::string>& value,
                             const char* type, const char* help) {
  const auto set = [&value](const std::string& given) { value = given; };
  return app.add_option_function<std::string>(name, set, help)->type_name(type);
}

inline void add_outputs(CLI::App& app, const char* json_names, report::OutputOptions& options) {
  add_text(app, json_names, options.json, "FILE", "Save the results, for heddle report");
  add_text(app, "--junit", options.junit, "FILE", "Write JUnit XML");
  add_text(app, "--sarif", options.sarif, "FILE", "Write SARIF 2.1.0, for code scanning");
  add_text(app, "--html", options.html, "FILE", "Write one HTML page");
  add_text(app, "--baseline", options.baseline, "FILE", "Fail only on findings that are not in it");
  app.add_flag("--update-baseline", options.updates_baseline,
               "Add new findings to the baseline, and remove those no longer seen");
  app.add_flag("--add-to-baseline", options.adds_to_baseline,
               "Add new findings to the baseline, and remove none");
  const char* actions = std::getenv("GITHUB_ACTIONS");
  options.annotates_for_github = actions != nullptr && std::string_view(actions) == "true";
  app.add_flag_callback(
      "--github", [&options] { options.annotates_for_github = true; },
      "Print GitHub annotations, as is the default in GitHub Actions");
  app.add_flag_callback(
      "--no-github", [&options] { options.annotates_for_github = false; }, "Print none");
}

inline void add_test_command(CLI::App& app, const Command& after_dashes) {
  CLI::App* test =
      app.add_subcommand("test", "Run a command and collect the races of all its processes");
  const auto options = std::make_shared<Options>();
  test->add_option("--count", options->count, "Run the command so many times")
      ->check(CLI::Range(1, INT_MAX).description(""))
      ->type_name("N")
      ->capture_default_str();
  test->add_flag("--shuffle", options->shuffles,
                 "Perturb the schedule, from a seed that is printed");
  add_text(*test, "--seed", options->seed, "S", "The first run's seed; implies --shuffle");
  test->add_option("--timeout", options->timeout,
                   "Print stacks and end a run that takes longer, such as 90s or 10m")
      ->type_name("TIME");
  test->add_option("--linger", options->linger,
                   "Wait so long for processes that outlive the command")
      ->type_name("TIME")
      ->capture_default_str();
  add_text(*test, "--root", options->root, "DIR", "Where paths begin; by default the git checkout");
  add_outputs(*test, "--json", options->outputs);
  test->footer(
      "heddle test [OPTION...] -- COMMAND...\n\n"
      "COMMAND is anything that runs programs built with -race: ctest, a test binary, make check "
      "or\n"
      "a script. The status is 66 for new findings, 124 after a timeout, 1 if no process was\n"
      "instrumented, and otherwise that of COMMAND.");
  test->callback([options, &after_dashes] { end_like(run_tests(*options, after_dashes)); });
}

inline void add_report_command(CLI::App& app) {
  CLI::App* parent = app.add_subcommand("report", "Join or show what heddle test --json saved");
  parent->require_subcommand(1);

  CLI::App* merge = parent->add_subcommand("merge", "Join the results of several shards");
  const auto merging = std::make_shared<report::MergeOptions>();
  merge->add_option("FILE", merging->inputs, "Saved results")->required();
  add_outputs(*merge, "-o,--json,--output", merging->outputs);
  merge->add_flag("--check", merging->checks, "Exit as heddle test would; --baseline implies it");
  merge->footer("With no other output and no --check, the joined results go to standard output.");
  merge->callback([merging] { end_like({.status = merge_reports(*merging)}); });

  CLI::App* show = parent->add_subcommand("show", "Print saved results, or make a page of them");
  const auto showing = std::make_shared<report::ShowOptions>();
  show->add_option("FILE", showing->input, "Saved results, or - for standard input")->required();
  add_text(*show, "--html", showing->html, "FILE", "Write one HTML page instead");
  show->callback([showing] { show_report(*showing); });
}

}  // namespace heddle::cli::test
