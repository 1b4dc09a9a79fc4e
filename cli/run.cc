#include "cli/run.h"

#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <cstring>

#include "cli/driver/command_line.h"
#include "cli/driver/response_file.h"
#include "cli/error.h"
#include "cli/installation.h"
#include "cli/scratch_directory.h"

namespace heddle::cli {
namespace {

bool is_c_source(const Argument& argument) {
  return argument.is_input() && argument.word.ends_with(".c");
}

// An object or a library may hold C++, so any input but C source calls for the C++ driver.
Language language_of(const CommandLine& line) {
  const bool only_c = std::ranges::all_of(line.arguments, [](const Argument& argument) {
    return !argument.is_input() || is_c_source(argument);
  });
  return only_c || line.last_value("-x", "-x") == "c" ? Language::c : Language::cxx;
}

void check_request(const CommandLine& line) {
  if (std::ranges::none_of(line.arguments, &Argument::is_input)) {
    throw Error("no source file to run", "Usage: heddle run [-race] FILE... [-- ARGS]");
  }
  for (const Argument& argument : line.arguments) {
    if (!argument.is_input() || argument.word == "-") continue;
    if (access(argument.word.c_str(), R_OK) != 0) {
      throw Error("cannot read '" + argument.word + "': " + std::strerror(errno),
                  "Check the name; arguments for the program go after --");
    }
  }
  if (goal_of(line) != Goal::executable || line.last_value("-o", "-o")) {
    throw Error("heddle run builds only a temporary program, from source files",
                "For -o, -c, -shared and the like, use heddle-cc or heddle-c++");
  }
}

// The user's options follow the defaults, and so override them. A -std= applies to the language
// that it names.
Command driver_command(Language language, CommandLine line, const std::string& output) {
  const bool is_cxx = language == Language::cxx;
  std::erase_if(line.arguments, [&](const Argument& argument) {
    return argument.word.starts_with("-std=") &&
           (argument.word.find("++") != std::string::npos) != is_cxx;
  });
  Command command = {driver_path(language), "-g", "-pthread", "-Qunused-arguments", "-o", output};
  if (is_cxx) command.emplace_back("-std=gnu++20");
  for (std::string& word : to_words(line)) command.push_back(std::move(word));
  command.emplace_back("-lm");
  return command;
}

// The C++ driver would compile C source as C++, so in a mixed program each C file comes first.
std::vector<Command> build_steps(CommandLine line, const ScratchDirectory& scratch,
                                 const std::string& program) {
  const Language language = language_of(line);
  std::vector<Command> steps;
  for (Argument& argument : line.arguments) {
    if (language == Language::c || !is_c_source(argument)) continue;
    CommandLine one_file = line;
    std::erase_if(one_file.arguments, [](const Argument& each) { return each.is_input(); });
    one_file.arguments.emplace_back("-c");
    one_file.arguments.push_back(argument);
    argument.word = scratch.file(std::to_string(steps.size()) + ".o");
    steps.push_back(driver_command(Language::c, std::move(one_file), argument.word));
  }
  steps.push_back(driver_command(language, std::move(line), program));
  return steps;
}

}  // namespace

Outcome build_and_run(const std::vector<std::string>& build_words,
                      const std::vector<std::string>& program_arguments) {
  CommandLine line = parse_command_line(expand_response_files(build_words));
  check_request(line);

  const SignalRelay relay;
  const ScratchDirectory scratch;
  Command program = {scratch.file("program")};
  for (const Command& step : build_steps(std::move(line), scratch, program.front())) {
    const Outcome outcome = relay.run(step);
    if (!outcome.exited_with(0)) return outcome;
  }
  program.insert(program.end(), program_arguments.begin(), program_arguments.end());
  return relay.run(program);
}

}  // namespace heddle::cli
