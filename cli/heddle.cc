// The heddle command. Only this file includes CLI11, which is slow to compile.
#include <CLI/App.hpp>
#include <CLI/Config.hpp>
#include <CLI/Formatter.hpp>
#include <algorithm>
#include <climits>
#include <cstdio>

#include "cli/build_info.h"
#include "cli/doctor.h"
#include "cli/error.h"
#include "cli/libraries.h"
#include "cli/pprof.h"
#include "cli/process.h"
#include "cli/profile.h"
#include "cli/run.h"
#include "cli/shell/commands.h"
#include "cli/test/options.h"
#include "cli/trace.h"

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

void add_profile(CLI::App& app, ProfileOptions& options, const Words& after_dashes) {
  CLI::App* profile = app.add_subcommand("profile", "Run a command and take pprof profiles of it");
  const auto add_text = [&](const char* name, std::optional<std::string>& value, const char* type,
                            const char* help) {
    profile
        ->add_option_function<std::string>(
            name, [&value](const std::string& given) { value = given; }, help)
        ->type_name(type);
  };
  const auto add_rate = [&](const char* name, int& value, int lowest, int highest,
                            const char* help) {
    profile->add_option(name, value, help)
        ->check(CLI::Range(lowest, highest).description(""))
        ->type_name("N")
        ->capture_default_str();
  };
  add_text("--cpu", options.cpu_file, "FILE", "Write where CPU time went");
  add_text("--heap", options.heap_file, "FILE", "Write where memory was allocated");
  add_text("--block", options.block_file, "FILE", "Write where threads waited for each other");
  add_text("--mutex", options.mutex_file, "FILE",
           "Write who held the locks that others waited for");
  add_text("--trace", options.trace_file, "FILE", "Write an execution trace, as the command runs");
  add_text("--http", options.http_address, "ADDR", "Serve /debug/pprof/; :6060 is loopback only");
  add_rate("--hz", options.hz, 1, base::highest_cpu_hz, "Samples for each second of CPU time");
  add_rate("--heap-rate", options.heap_rate, 0, INT_MAX, "Bytes allocated for each sample");
  add_rate("--block-rate", options.block_rate, 0, INT_MAX,
           "Nanoseconds of waiting for each sample");
  add_rate("--mutex-fraction", options.mutex_fraction, 0, INT_MAX,
           "Contended unlocks for each sample");
  profile->footer(
      "heddle profile [OPTION...] -- COMMAND...\n\n"
      "COMMAND may be any dynamically linked program. The files are written when it ends, also by\n"
      "SIGINT or SIGTERM. A child process writes FILE.PID.");
  profile->callback([&] { run_profiled(options, after_dashes); });
}

void add_pprof(CLI::App& app, ViewOptions& options) {
  CLI::App* pprof = app.add_subcommand("pprof", "Look at a profile from Heddle or Go");
  pprof->require_subcommand(1);
  const auto add_view = [&](const char* name, const char* help, void (*show)(const ViewOptions&)) {
    CLI::App* view = pprof->add_subcommand(name, help);
    view->add_option("PROFILE", options.profile, "A file, or - for standard input")->required();
    view->add_option("--sample", options.sample_type, "The type of sample, such as alloc_space");
    return view->callback([&options, show] { show(options); });
  };
  CLI::App* top = add_view("top", "List the functions with the largest share", show_top);
  top->add_flag("--cum", options.top.by_cumulative, "Sort by a function together with its callees");
  top->add_option("--base", options.base, "Show the change from this earlier profile");
  top->add_option("-n,--rows", options.top.rows, "How many to list; 0 for all")
      ->capture_default_str();
  add_view("flame", "Write a flame graph as one HTML file", show_flame)
      ->add_option("-o,--output", options.output,
                   "By default standard output, or PROFILE.html if that is a terminal");
}

void add_trace(CLI::App& app, TraceOptions& options) {
  CLI::App* trace =
      app.add_subcommand("trace", "Look at an execution trace from Heddle or Go 1.19");
  trace->require_subcommand(1);
  const auto add_view = [&](const char* name, const char* help, void (*show)(const TraceOptions&)) {
    CLI::App* view = trace->add_subcommand(name, help);
    view->add_option("TRACE", options.trace, "A file, or - for standard input")->required();
    return view->callback([&options, show] { show(options); });
  };
  CLI::App* summary = add_view("summary", "Show what ran and what waited", show_trace_summary);
  summary->add_option("-n,--rows", options.rows, "How many to list in each table; 0 for all")
      ->capture_default_str();
  summary->add_option("--slowest", options.slowest, "How many of the slowest tasks to explain")
      ->check(CLI::Range(0, 10'000).description(""))
      ->capture_default_str();
  CLI::App* json = add_view("export", "Write Trace Event JSON for Perfetto", export_trace);
  json->add_option("-o,--output", options.output,
                   "By default standard output, or TRACE.json if that is a terminal");
  json->add_option("--from", options.from, "Leave out what comes before")->type_name("SECONDS");
  json->add_option("--to", options.to, "Leave out what comes after")->type_name("SECONDS");
}

void add_doctor(CLI::App& app, std::optional<std::string>& program) {
  CLI::App* doctor = app.add_subcommand("doctor", "Check that race builds work on this machine");
  doctor->add_option("program", program, "List this race build's libraries instead")
      ->type_name("FILE");
  doctor->callback([&program] {
    if (program) return list_libraries(*program);
    if (!run_doctor()) throw CLI::RuntimeError(1);
  });
}

int run_command(int argc, char** argv) {
  // What follows `--` belongs to the user's program, so CLI11 never sees it.
  char** const end = argv + argc;
  char** const dashes = std::find(argv, end, std::string_view("--"));
  const Words after_dashes(dashes == end ? end : dashes + 1, end);

  CLI::App app(
      "Go's race detector and profiles for C and C++. To build a project, use heddle-cc or "
      "heddle-c++.",
      "heddle");
  app.set_version_flag("--version", std::string("heddle ") + build_info::version + " (LLVM " +
                                        build_info::llvm_major + ")");
  app.require_subcommand(0, 1);
  add_run(app, after_dashes);
  test::add_test_command(app, after_dashes);
  test::add_report_command(app);
  ProfileOptions profile_options;
  add_profile(app, profile_options, after_dashes);
  ViewOptions view_options;
  add_pprof(app, view_options);
  TraceOptions trace_options;
  add_trace(app, trace_options);
  std::optional<std::string> examined_program;
  add_doctor(app, examined_program);
  add_shell_commands(app, after_dashes);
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
