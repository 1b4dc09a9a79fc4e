// How `heddle profile` tells a program what to record.
#pragma once

namespace heddle::profiler::environment {

// Options: pid, the process whose files get the plain names and which serves HTTP; hz; heap_rate;
// block_rate; mutex_fraction.
inline constexpr const char* options = "HEDDLE_PROFILE";

// Absolute paths and an address. Each has a variable of its own, so that none needs quoting.
inline constexpr const char* cpu_file = "HEDDLE_PROFILE_CPU";
inline constexpr const char* heap_file = "HEDDLE_PROFILE_HEAP";
inline constexpr const char* block_file = "HEDDLE_PROFILE_BLOCK";
inline constexpr const char* mutex_file = "HEDDLE_PROFILE_MUTEX";
inline constexpr const char* trace_file = "HEDDLE_PROFILE_TRACE";
inline constexpr const char* http_address = "HEDDLE_PROFILE_HTTP";

}  // namespace heddle::profiler::environment
