// How many CPUs the process may use.
#pragma once

#include <cstddef>
#include <optional>
#include <string_view>

namespace heddle::goroutines {

std::size_t count_allowed_cpus();

// The tightest quota of the process's control group and those above it, in CPUs, rounded up. /proc
// and /sys are looked for under `root`.
std::optional<std::size_t> cgroup_cpu_quota(std::string_view root);

}  // namespace heddle::goroutines
