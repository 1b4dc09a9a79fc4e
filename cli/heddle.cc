// The heddle command. Only this file includes CLI11, which is slow to compile.
#include <CLI/App.hpp>
#include <CLI/Config.hpp>
#include <CLI/Formatter.hpp>
#include <algorithm>
#include <cstdio>

#include "cli/build_info.h"
#include "cli/doctor.h"
#include "cli/error.h"
#include "cli/process.h"
#include "cli/run.h"

namespace heddle::cli {
namespace {

using Words = std::vector<std::string>;

void add_run(CLI::App& app, const Words& after_dashes) {
  CLI::App* run = app.add_subcommand("run", "Build C or C++ files into a program and run it");
  run->allow_extras();  // They are the compiler's, -race included.
  run->footer(
      "heddle run [-race] [COMPILER OPTION...] FILE... [-- ARGS]\n\n"
      "-race checks the program for data races. The defaults are -g -pthread -std=gnu++20.\n"
      "ARGS go to the program, and heddle ends as the program does.");
  run->callback([run, &after_dashes] { end_like(build_and_run(run->remaining(), after_dashes)); });
}

void add_doctor(CLI::App& app) {
  app.add_subcommand("doctor", "Check that race builds work on this machine")->callback([] {
    if (!run_doctor()) throw CLI::RuntimeError(1);
  });
}

int run_command(int argc, char** argv) {
  // What follows `--` belongs to the user's program, so CLI11 never sees it.
  char** const end = argv + argc;
  char** const dashes = std::find(argv, end, std::string_view("--"));
  const Words after_dashes(dashes == end ? end : dashes + 1, end);

  CLI::App app("Go's race detector for C and C++. To build a project, use heddle-cc or heddle-c++.",
               "heddle");
  app.set_version_flag("--version", std::string("heddle ") + build_info::version + " (LLVM " +
                                        build_info::llvm_major + ")");
  app.require_subcommand(0, 1);
  add_run(app, after_dashes);
  add_doctor(app);
  try {
    app.parse(static_cast<int>(dashes - argv), argv);
  } catch (const CLI::ExtrasError&) {
    throw Error("unknown command or option '" + app.remaining(true).front() + "'",
                "See heddle --help");
  } catch (const CLI::ParseError& error) {
    return app.exit(error);
  }
  if (!app.get_subcommands().empty()) return 0;
  std::fputs(app.help().c_str(), stderr);
  return 1;
}

}  // namespace
}  // namespace heddle::cli

int main(int argc, char** argv) {
  try {
    return heddle::cli::run_command(argc, argv);
  } catch (const std::exception& error) {
    std::fprintf(stderr, "heddle: error: %s\n", error.what());
    return 1;
  }
}
