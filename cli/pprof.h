// heddle pprof: looking at a profile. Both commands throw Error.
#pragma once

#include <string>

#include "pprof/view/views.h"

namespace heddle::cli {

struct ViewOptions {
  std::string profile;  // "-" is standard input.
  std::string sample_type;
  std::string base;
  std::string output;
  profiler::view::TopOptions top;
};

void show_top(const ViewOptions& options);

// Without an output, the page goes to standard output, or beside the profile if that is a terminal.
void show_flame(const ViewOptions& options);

}  // namespace heddle::cli
