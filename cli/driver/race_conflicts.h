// The options that cannot be combined with -race.
#pragma once

#include "cli/driver/command_line.h"

namespace heddle::cli {

// Throws Error for the first conflict.
void refuse_race_conflicts(const CommandLine& line, Goal goal);

}  // namespace heddle::cli
