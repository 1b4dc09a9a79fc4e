// What the environment asks for.
#pragma once

#include <cstddef>
#include <string_view>

namespace heddle::goroutines {

inline constexpr std::size_t most_processors = 1024;

struct Settings {
  std::size_t processors = 1;
  bool has_several_cpus = false;  // Spinning is of use only then.
  std::string_view search_path;

  // HEDDLE_DEBUG; docs/goroutines.md explains each.
  int trace_period_ms = 0;
  bool trace_detail = false;
  bool no_signal_preemption = false;
  int ancestors = 0;
  int protected_stacks = -1;
};

// Reads them at the first call. A mistake in them ends the process.
const Settings& settings();

}  // namespace heddle::goroutines
