#include "runtime/goroutines/net/addresses.h"

#include <arpa/inet.h>
#include <netdb.h>
#include <sys/un.h>

#include <cerrno>

#include "base/strings.h"
#include "base/text.h"
#include "runtime/events/accesses.h"

namespace heddle::goroutines {
namespace {

using detail::Network;
using detail::SocketAddress;

constexpr std::size_t path_offset = offsetof(sockaddr_un, sun_path);

int family_of(Network network) {
  if (network == Network::tcp4 || network == Network::udp4) return AF_INET;
  if (network == Network::tcp6 || network == Network::udp6) return AF_INET6;
  return network == Network::tcp || network == Network::udp ? AF_UNSPEC : AF_UNIX;
}

bool is_port_or_service(std::string_view port) {
  if (port.empty() || port.starts_with('-') || port.starts_with('+')) return false;
  return !base::skip_any(port, "0123456789").empty() ||
         base::parse_number(port).value_or(UINT64_MAX) <= UINT16_MAX;
}

bool split(std::string_view text, std::string_view& host, std::string_view& port) {
  const std::size_t colon = text.rfind(':');
  if (colon == std::string_view::npos || text.find('\0') != std::string_view::npos) return false;
  host = base::head(text, colon);
  port = base::without_head(text, colon + 1);
  const bool is_bracketed = base::take_prefix(host, "[");
  return (is_bracketed ? base::take_suffix(host, "]") : !base::contains(host, ":")) &&
         is_port_or_service(port);
}

// Numbers need no name service, and so no other thread to take over.
[[gnu::noinline]] int get_addresses(const char* host, const char* port, addrinfo hints,
                                    addrinfo*& found) {
  const auto ask = [&](int flags) {
    const events::Unobserved unobserved;
    addrinfo flagged = hints;
    flagged.ai_flags |= flags;
    const int error = getaddrinfo(host, port, &flagged, &found);
    return error == EAI_SYSTEM ? std::max(errno, 1) : error;
  };
  if (ask(AI_NUMERICHOST | AI_NUMERICSERV) == 0) return 0;
  detail::begin_blocking();
  const int error = ask(0);
  detail::end_blocking();
  return error;
}

void append_internet_address(base::Text& text, const SocketAddress& address) {
  const events::Unobserved unobserved;
  std::array<char, INET6_ADDRSTRLEN> digits{};
  const auto& six = *reinterpret_cast<const sockaddr_in6*>(address.bytes);
  const auto& four = *reinterpret_cast<const sockaddr_in*>(address.bytes);
  if (six.sin6_family == AF_INET) {
    text.append(inet_ntop(AF_INET, &four.sin_addr, digits.data(), digits.size()));
  } else if (IN6_IS_ADDR_V4MAPPED(&six.sin6_addr)) {
    text.append(inet_ntop(AF_INET, &six.sin6_addr.s6_addr[12], digits.data(), digits.size()));
  } else {
    text.append('[', inet_ntop(AF_INET6, &six.sin6_addr, digits.data(), digits.size()));
    if (six.sin6_scope_id != 0) text.append('%', six.sin6_scope_id);
    text.append(']');
  }
  text.append(':', detail::port_of(address));
}

void append_path(base::Text& text, const SocketAddress& address) {
  if (address.size <= path_offset) return;
  std::string_view path(reinterpret_cast<const char*>(address.bytes) + path_offset,
                        address.size - path_offset);
  if (path.front() == '\0') {
    text.append('@', base::without_head(path, 1));
  } else {
    text.append(base::take_field(path, '\0'));
  }
}

}  // namespace

int socket_type_of(Network network) {
  const bool is_stream = network == Network::tcp || network == Network::tcp4 ||
                         network == Network::tcp6 || network == Network::unix_stream;
  return is_stream ? SOCK_STREAM : SOCK_DGRAM;
}

int Candidates::resolve(Network network, std::string_view text, Purpose purpose) {
  if (family_of(network) == AF_UNIX) return resolve_path(text);
  std::string_view host;
  std::string_view port;
  if (!split(text, host, port)) return EINVAL;
  base::Text host_text;
  base::Text port_text;
  return look_up(network, host.empty() ? nullptr : host_text.append(host).c_str(),
                 port_text.append(port).c_str(), purpose);
}

int Candidates::resolve_path(std::string_view path) {
  if (path.empty() || path.find('\0') != std::string_view::npos) return EINVAL;
  if (path.size() >= sizeof(sockaddr_un::sun_path)) return ENAMETOOLONG;
  SocketAddress& address = addresses_[count_++] = {};
  as_sockaddr(address)->sa_family = AF_UNIX;
  std::ranges::copy(path, address.bytes + path_offset);
  if (path.front() == '@') address.bytes[path_offset] = '\0';
  address.size = path_offset + path.size();
  return 0;
}

int Candidates::look_up(Network network, const char* host, const char* port, Purpose purpose) {
  addrinfo hints{};
  hints.ai_flags = purpose == Purpose::listen ? AI_PASSIVE : 0;
  hints.ai_family = family_of(network);
  hints.ai_socktype = socket_type_of(network);
  addrinfo* found = nullptr;
  if (const int error = get_addresses(host, port, hints, found)) return error;

  // IPv6's wildcard takes both families. Elsewhere IPv4 comes first, so that a listener and a
  // datagram socket, which use only one address, agree on what a name means.
  const int preferred = purpose == Purpose::listen && host == nullptr ? AF_INET6 : AF_INET;
  for (const bool takes_preferred : {true, false}) {
    for (const addrinfo* each = found; each != nullptr; each = each->ai_next) {
      if ((each->ai_family == preferred) != takes_preferred || count_ == addresses_.size())
        continue;
      SocketAddress& address = addresses_[count_++];
      address.size = each->ai_addrlen;
      __builtin_memcpy(address.bytes, each->ai_addr, each->ai_addrlen);
    }
  }
  const events::Unobserved unobserved;
  freeaddrinfo(found);
  return 0;
}

}  // namespace heddle::goroutines

namespace heddle::detail {

using namespace goroutines;  // NOLINT(google-build-using-namespace)

int resolve(Network network, const char* text, std::size_t size, SocketAddress& address) noexcept {
  Candidates candidates;
  const int error = candidates.resolve(network, {text, size}, Purpose::dial);
  if (error == 0) address = candidates.all().front();
  return error;
}

std::size_t format_address(const SocketAddress& address, char* text) noexcept {
  base::Text formatted;
  const int family = as_sockaddr(address)->sa_family;
  if (family == AF_INET || family == AF_INET6) append_internet_address(formatted, address);
  if (family == AF_UNIX) append_path(formatted, address);
  return std::ranges::copy(base::head(formatted.view(), longest_address_text), text).out - text;
}

std::uint16_t port_of(const SocketAddress& address) noexcept {
  static_assert(offsetof(sockaddr_in, sin_port) == offsetof(sockaddr_in6, sin6_port));
  const int family = as_sockaddr(address)->sa_family;
  if (family != AF_INET && family != AF_INET6) return 0;
  return ntohs(reinterpret_cast<const sockaddr_in*>(address.bytes)->sin_port);
}

const char* describe_resolver_error(int error) noexcept { return gai_strerror(error); }

}  // namespace heddle::detail
