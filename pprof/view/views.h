// The ways to look at one type of a profile's samples.
#pragma once

#include <string>

#include "pprof/view/profile.h"

namespace heddle::profiler::view {

struct TopOptions {
  std::size_t rows = 20;  // Zero for all.
  bool by_cumulative = false;
};

// A table of functions, largest first. Shares are of `total`, which for a difference is the base's.
std::string format_top(const Profile& profile, std::size_t type, double total, TopOptions options);

// A flame graph, as a page that needs no other file.
std::string format_flame(const Profile& profile, std::size_t type);

double total_of(const Profile& profile, std::size_t type);

}  // namespace heddle::profiler::view
