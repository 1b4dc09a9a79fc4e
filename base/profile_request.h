// What `heddle profile` asks a program to record, and how it says so in the environment.
#pragma once

#include <string_view>

#include "base/text.h"

namespace heddle::base {

namespace profile_variable {

// The numbers of a ProfileRequest, as options of the same names.
inline constexpr const char* options = "HEDDLE_PROFILE";

// Absolute paths and an address. Each has a variable of its own, so that none needs quoting.
inline constexpr const char* cpu_file = "HEDDLE_PROFILE_CPU";
inline constexpr const char* heap_file = "HEDDLE_PROFILE_HEAP";
inline constexpr const char* block_file = "HEDDLE_PROFILE_BLOCK";
inline constexpr const char* mutex_file = "HEDDLE_PROFILE_MUTEX";
inline constexpr const char* trace_file = "HEDDLE_PROFILE_TRACE";
inline constexpr const char* http_address = "HEDDLE_PROFILE_HTTP";

}  // namespace profile_variable

inline constexpr int default_cpu_hz = 100;
inline constexpr int highest_cpu_hz = 10'000;

// What is not asked for is empty or zero.
struct ProfileRequest {
  int pid = 0;  // The process that `heddle profile` became.
  int hz = default_cpu_hz;
  int heap_rate = 0;
  int block_rate = 0;
  int mutex_fraction = 0;
  std::string_view cpu_file;
  std::string_view heap_file;
  std::string_view block_file;
  std::string_view mutex_file;
  std::string_view trace_file;
  std::string_view http_address;
};

// Returns whether there is a request, and ends the process if it is malformed. Call it while there
// is one thread. `environment` is null if it cannot be trusted.
bool read_profile_request(const char* const* environment);

const ProfileRequest& profile_request();

// Whether this is the process that `heddle profile` became, and not one of its descendants.
bool is_first_process();

// Appends the name under which this process writes a requested file: the first process has the
// plain one, and any other adds its id.
void append_path_for_process(Text& path, std::string_view requested);

}  // namespace heddle::base
