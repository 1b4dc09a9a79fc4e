// What -race does to a Clang command line.
#pragma once

#include <string>
#include <vector>

#include "cli/driver/command_line.h"
#include "cli/installation.h"

namespace heddle::cli {

enum class RaceEngine { none, heddle, compact, tsan };

// `compact` is Heddle's engine, with every check in a call.
inline bool is_heddles(RaceEngine engine) {
  return engine == RaceEngine::heddle || engine == RaceEngine::compact;
}

// Removes every form of -race, and returns the last one's engine. Throws Error for an unknown one.
RaceEngine take_race_option(CommandLine& line);

// Clang's arguments for a race build of `line`. Throws Error if there can be none.
std::vector<std::string> race_build_arguments(CommandLine line, Language language,
                                              RaceEngine engine);

// The same for -race=tsan, where Clang's own pass and runtime do the checking.
std::vector<std::string> tsan_build_arguments(const CommandLine& line);

}  // namespace heddle::cli
