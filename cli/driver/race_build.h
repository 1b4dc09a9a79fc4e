// What -race does to a Clang command line.
#pragma once

#include <string>
#include <vector>

#include "cli/driver/command_line.h"
#include "cli/installation.h"

namespace heddle::cli {

// Removes every form of -race and says whether there was one. Throws Error for an unknown engine.
bool take_race_option(CommandLine& line);

// Clang's arguments for a race build of `line`. Throws Error if there can be none.
std::vector<std::string> race_build_arguments(CommandLine line, Language language);

}  // namespace heddle::cli
