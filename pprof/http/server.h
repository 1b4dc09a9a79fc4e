// Serves /debug/pprof/ from a thread of its own, which needs no scheduler and no lock of libc.
#pragma once

#include <optional>
#include <string_view>

#include "base/text.h"
#include "pprof/http/endpoint.h"

namespace heddle::profiler {

// Serves until the process ends. Returns where, or puts cause and remedy in `problem`.
std::optional<Endpoint> start_server(std::string_view address, base::Text& problem);

// For the child of a fork, which serves nothing.
void forget_server();

}  // namespace heddle::profiler
