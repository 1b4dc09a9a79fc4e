// heddle run: builds a program in a scratch directory and runs it.
#pragma once

#include <string>
#include <vector>

#include "cli/process.h"

namespace heddle::cli {

// `build_words` are files and driver options. Returns how the program ended, or how the compiler
// did if it failed.
Outcome build_and_run(const std::vector<std::string>& build_words,
                      const std::vector<std::string>& program_arguments);

}  // namespace heddle::cli
