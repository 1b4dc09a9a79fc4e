// The options that cannot be combined with -race.
#pragma once

#include "cli/driver/command_line.h"

namespace heddle::cli {

// The option that selects a platform other than x86-64 Linux with glibc; empty if there is none.
std::string unsupported_target_option(const CommandLine& line);

// Throws Error for the first conflict.
void refuse_race_conflicts(const CommandLine& line, Goal goal);

}  // namespace heddle::cli
