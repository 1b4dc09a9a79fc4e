// heddle trace: looking at an execution trace. Both commands throw Error.
#pragma once

#include <cstddef>
#include <string>

namespace heddle::cli {

struct TraceOptions {
  std::string trace;  // "-" is standard input.
  std::size_t rows = 10;
  std::size_t slowest = 3;
  std::string output;
  double from = 0;  // In seconds.
  double to = 1e9;
};

void show_trace_summary(const TraceOptions& options);

// Without an output, the JSON goes to standard output, or beside the trace if that is a terminal.
void export_trace(const TraceOptions& options);

}  // namespace heddle::cli
