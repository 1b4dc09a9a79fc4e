#include "pprof/http/endpoint.h"

#include <arpa/inet.h>
#include <sys/socket.h>

#include <cerrno>

#include "base/strings.h"
#include "base/system_call.h"
#include "base/unicode.h"

namespace heddle::profiler {
namespace {

using base::system_call;

bool is_v6(const Endpoint& endpoint) { return endpoint.v6.sin6_family == AF_INET6; }

std::optional<Endpoint> parse_host(std::string_view host) {
  if (host.empty() || host == "localhost") host = "127.0.0.1";
  Endpoint endpoint{};
  const bool is_bracketed = base::take_prefix(host, "[");
  if (is_bracketed && !base::take_suffix(host, "]")) return std::nullopt;
  endpoint.v6.sin6_family = is_bracketed ? AF_INET6 : AF_INET;
  void* number = is_bracketed ? static_cast<void*>(&endpoint.v6.sin6_addr) : &endpoint.v4.sin_addr;
  base::Text terminated;
  if (inet_pton(endpoint.v6.sin6_family, terminated.append(host).c_str(), number) != 1) {
    return std::nullopt;
  }
  return endpoint;
}

long open_listener(Endpoint& endpoint) {
  const long listener = system_call(SYS_socket, endpoint.v6.sin6_family,
                                    SOCK_STREAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);
  if (listener < 0) return listener;
  const int yes = 1;
  socklen_t size = sizeof endpoint;
  system_call(SYS_setsockopt, listener, SOL_SOCKET, SO_REUSEADDR, &yes, sizeof yes);
  long result = system_call(SYS_bind, listener, &endpoint, size);
  if (result == 0) result = system_call(SYS_listen, listener, SOMAXCONN);
  if (result == 0) result = system_call(SYS_getsockname, listener, &endpoint, &size);
  if (result != 0) system_call(SYS_close, listener);
  return result == 0 ? listener : result;
}

}  // namespace

std::optional<Endpoint> parse_endpoint(std::string_view text) {
  const std::size_t colon = text.rfind(':');
  const auto port = base::parse_number(base::without_head(text, colon + 1));
  auto endpoint = parse_host(colon == std::string_view::npos ? "" : base::head(text, colon));
  if (!endpoint || !port || *port > UINT16_MAX) return std::nullopt;
  endpoint->v6.sin6_port = htons(*port);
  return endpoint;
}

void append_endpoint(base::Text& text, const Endpoint& endpoint) {
  std::array<char, INET6_ADDRSTRLEN> host{};
  if (is_v6(endpoint)) {
    text.append('[', inet_ntop(AF_INET6, &endpoint.v6.sin6_addr, host.data(), host.size()), ']');
  } else {
    text.append(inet_ntop(AF_INET, &endpoint.v4.sin_addr, host.data(), host.size()));
  }
  text.append(':', port_of(endpoint));
}

std::uint16_t port_of(const Endpoint& endpoint) { return ntohs(endpoint.v6.sin6_port); }

bool is_loopback(const Endpoint& endpoint) {
  return is_v6(endpoint) ? IN6_IS_ADDR_LOOPBACK(&endpoint.v6.sin6_addr)
                         : ntohl(endpoint.v4.sin_addr.s_addr) >> IN_CLASSA_NSHIFT == IN_LOOPBACKNET;
}

bool is_local_host(std::string_view header) { return parse_host(header) || parse_endpoint(header); }

std::optional<int> listen_at(std::string_view address, Endpoint& endpoint, base::Text& problem) {
  const std::optional<Endpoint> parsed = parse_endpoint(base::trim(address));
  if (!parsed) {
    problem.append(base::Quoted(address).view(), " is not an address to serve profiles at. Give a ",
                   "port, or a numeric host and a port, as in :6060 or 0.0.0.0:6060.");
    return std::nullopt;
  }
  endpoint = *parsed;
  const long listener = open_listener(endpoint);
  if (listener >= 0) return listener;
  problem.append("cannot serve profiles at ", base::Quoted(address).view(), ": ",
                 listener == -EADDRINUSE ? "it is in use" : describe(base::error_of(listener)),
                 ". Choose another address, or port 0 for any free port.");
  return std::nullopt;
}

}  // namespace heddle::profiler
