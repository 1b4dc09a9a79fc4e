// heddle profile: runs a command with the profilers preloaded.
#pragma once

#include <optional>
#include <string>

#include "base/profile_request.h"
#include "cli/process.h"
#include "pprof/samplers/heap.h"

namespace heddle::cli {

struct ProfileOptions {
  std::optional<std::string> cpu_file;
  std::optional<std::string> heap_file;
  std::optional<std::string> block_file;
  std::optional<std::string> mutex_file;
  std::optional<std::string> trace_file;
  std::optional<std::string> http_address;
  int hz = base::default_cpu_hz;
  int heap_rate = profiler::default_heap_rate;
  int block_rate = 10'000;
  int mutex_fraction = 1;
};

// This process becomes the command, so its status and its signals are the command's own.
[[noreturn]] void run_profiled(const ProfileOptions& options, const Command& command);

}  // namespace heddle::cli
