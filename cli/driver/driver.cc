#include "cli/driver/driver.h"

#include <algorithm>
#include <cstdio>
#include <exception>
#include <utility>

#include "cli/driver/command_line.h"
#include "cli/driver/goroutine_build.h"
#include "cli/driver/race_build.h"
#include "cli/driver/response_file.h"
#include "cli/process.h"

namespace heddle::cli {
namespace {

// Linux accepts at least 128 KiB of arguments and environment together.
bool fits_in_exec(const std::vector<std::string>& words) {
  constexpr std::size_t limit = std::size_t{64} * 1024;
  std::size_t size = 0;
  for (const std::string& word : words) size += word.size() + 1 + sizeof(char*);
  return size <= limit;
}

// The archive's one member also stands in for malloc and its fellows. Since libc is seen first,
// only a use of <heddle/pprof.h> brings it in.
void add_profiler(std::vector<std::string>& words) {
  const CommandLine line = parse_command_line(words);
  if (goal_of(line) != Goal::executable ||
      line.has_any(
          {"-static", "--static", "-static-pie", "-nostdlib", "-nodefaultlibs", "-nolibc"})) {
    return;
  }
  const std::string archive = profile_runtime_path();
  for (const char* word :
       {"--push-state", "--no-whole-archive", "-Bdynamic", "-lc", archive.c_str(), "--pop-state",
        "--export-dynamic-symbol=__heddle_pprof_*", "--export-dynamic-symbol=__heddle_trace_*"}) {
    words.insert(words.end(), {"-Xlinker", word});
  }
}

Command clang_command(Language language, const std::vector<std::string>& given) {
  Command command = {clang_path()};
  // Clang recognises its internal tools, such as -cc1, only in the first place.
  if (given.empty() || !given.front().starts_with("-cc1")) {
    command.emplace_back(language == Language::c ? "--driver-mode=gcc" : "--driver-mode=g++");
  }

  // Clang gets the expanded words even without -race: a response file may be a pipe.
  std::vector<std::string> words = expand_response_files(given);
  CommandLine line = parse_command_line(words);
  const RaceEngine engine = take_race_option(line);
  const bool adds_goroutines = language == Language::cxx && may_use_goroutines(line);
  if (is_heddles(engine) || adds_goroutines) require_matching_clang(command.front());
  if (engine == RaceEngine::tsan) words = tsan_build_arguments(line);
  if (is_heddles(engine)) words = race_build_arguments(std::move(line), language, engine);
  if (adds_goroutines) words = goroutine_build_arguments(parse_command_line(words));
  if (adds_goroutines && engine == RaceEngine::none) add_profiler(words);
  if (!fits_in_exec(words)) words = {make_response_file(words)};
  command.insert(command.end(), words.begin(), words.end());
  return command;
}

}  // namespace

int run_driver(Language language, int argc, char** argv) {
  try {
    replace_process(clang_command(language, {argv + std::min(argc, 1), argv + argc}));
  } catch (const std::exception& error) {
    std::fprintf(stderr, "%s: error: %s\n", language == Language::c ? "heddle-cc" : "heddle-c++",
                 error.what());
    return 1;
  }
}

}  // namespace heddle::cli
