// `heddle test`.
#pragma once

#include <optional>
#include <string>

#include "cli/process.h"
#include "cli/report/commands.h"

namespace heddle::cli::test {

struct Options {
  int count = 1;
  bool shuffles = false;
  std::optional<std::string> seed;
  std::string timeout = "0";
  std::string linger = "5s";
  std::optional<std::string> root;
  report::OutputOptions outputs;
};

// Returns the way in which this process should end. Throws Error.
Outcome run_tests(const Options& options, const Command& command);

}  // namespace heddle::cli::test
