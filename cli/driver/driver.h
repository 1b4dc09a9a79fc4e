// heddle-cc and heddle-c++: rewrite the command line, then become Clang.
#pragma once

#include "cli/installation.h"

namespace heddle::cli {

// Returns, with the exit status, only after printing an error.
int run_driver(Language language, int argc, char** argv);

}  // namespace heddle::cli
