// The address at which profiles are served.
#pragma once

#include <netinet/in.h>

#include <optional>
#include <string_view>

#include "base/file.h"
#include "base/text.h"

namespace heddle::profiler {

union Endpoint {
  sockaddr_in6 v6;
  sockaddr_in v4;
};

// PORT, :PORT and localhost:PORT mean 127.0.0.1. Any other host is a number, as in 0.0.0.0:6060 or
// [::1]:6060. Port 0 asks for a free one.
std::optional<Endpoint> parse_endpoint(std::string_view text);

void append_endpoint(base::Text& text, const Endpoint& endpoint);
std::uint16_t port_of(const Endpoint& endpoint);
bool is_loopback(const Endpoint& endpoint);

// Whether a Host header names this machine in a way that no other site's name can.
bool is_local_host(std::string_view header);

// Returns a non-blocking socket and fills in its port, or puts cause and remedy in `problem`.
std::optional<int> listen_at(std::string_view address, Endpoint& endpoint, base::Text& problem);

}  // namespace heddle::profiler
