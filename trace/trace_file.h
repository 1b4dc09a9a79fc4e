// A trace that a thread of the tracer's own writes to a file as it goes.
#pragma once

#include <cstdint>
#include <string_view>

#include "base/text.h"

namespace heddle::tracer {

// Only who started a trace can stop it.
enum class Starter : std::uint8_t {
  nobody,
  program,
  command,
  // The file is created only once the process has started a thread or lasted for a second. A
  // script starts many processes that have nothing to show.
  command_in_child,
};

// Both put cause and remedy in `problem` if they return false. Stopping waits until the file is
// complete, and does nothing unless `starter` has started a trace.
bool start_trace_file(Starter starter, std::string_view path, base::Text& problem);
bool stop_trace_file(Starter starter, base::Text& problem);

// For the child of a fork.
void forget_trace_file();

}  // namespace heddle::tracer
