#include "cli/driver/goroutine_build.h"

#include <utility>

#include "cli/driver/race_conflicts.h"
#include "cli/installation.h"

namespace heddle::cli {
namespace {

using Words = std::vector<std::string>;

// A shared library names libheddle.so by its path, which spares it a search path. A program has a
// copy of its own, and exports it, so that the process has one runtime.
Words linker_flags(Goal goal) {
  if (goal == Goal::executable) {
    return {"--push-state", "--no-whole-archive", goroutine_file("libheddle.a"), "--pop-state",
            "--dynamic-list=" + goroutine_file("goroutines.exports")};
  }
  if (goal != Goal::shared_library) return {};
  return {"--push-state", "-Bdynamic", "--as-needed", goroutine_file("libheddle.so"),
          "--pop-state"};
}

}  // namespace

bool may_use_goroutines(const CommandLine& line) {
  return goal_of(line) != Goal::nothing && unsupported_target_option(line).empty();
}

Words goroutine_build_arguments(CommandLine line) {
  const Words for_linker = linker_flags(goal_of(line));
  // The runtime must come after every input.
  for (const std::string& input : std::exchange(line.trailing_inputs, {})) {
    line.arguments.emplace_back(input.starts_with('-') && input != "-" ? "./" + input : input);
  }
  Words words = {"--start-no-unused-arguments", "-isystem", goroutine_file("include"),
                 "-fpass-plugin=" + goroutine_file("heddle-migration.so"),
                 // Otherwise a large frame could step over the guard of a goroutine's stack.
                 "-fstack-clash-protection", "--end-no-unused-arguments"};
  for (std::string& word : to_words(line)) words.push_back(std::move(word));
  for (const std::string& word : for_linker) words.insert(words.end(), {"-Xlinker", word});
  return words;
}

}  // namespace heddle::cli
