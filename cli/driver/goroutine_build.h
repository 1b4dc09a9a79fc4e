// What heddle-c++ adds to every command line, so that a program may use goroutines.
#pragma once

#include <string>
#include <vector>

#include "cli/driver/command_line.h"

namespace heddle::cli {

// Whether Clang is to build something that the runtime could be part of.
bool may_use_goroutines(const CommandLine& line);

// Only a program or library that calls the runtime is linked with it.
std::vector<std::string> goroutine_build_arguments(CommandLine line);

}  // namespace heddle::cli
