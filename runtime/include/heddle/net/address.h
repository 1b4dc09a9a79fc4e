// Addresses of sockets.
//
// As text, an address is "host:port" or "[IPv6 address]:port", where either part may be a name. An
// empty host is every interface to a listener, and this machine to a dialer. For Unix sockets it is
// a path, or "@name" in the abstract namespace.
#pragma once

#include <heddle/detail/objects.h>
#include <heddle/net/error.h>

#include <array>

namespace heddle::net {

// tcp, tcp4, tcp6, udp, udp4, udp6, unix_stream or unix_datagram.
using Network = detail::Network;

class Address {
 public:
  [[nodiscard]] std::string to_string() const {
    std::array<char, detail::longest_address_text> text;
    return {text.data(), detail::format_address(reference_, text.data())};
  }

  // 0 for a Unix socket.
  [[nodiscard]] std::uint16_t port() const { return detail::port_of(reference_); }

  bool operator==(const Address& other) const { return to_string() == other.to_string(); }

 private:
  friend detail::Access;

  detail::SocketAddress reference_{};
};

// The first address that `text` stands for.
[[nodiscard]] inline Address resolve(Network network, std::string_view text, OnError error = {}) {
  Address address;
  error.report(
      detail::resolve(network, text.data(), text.size(), detail::Access::reference_of(address)),
      "resolve", text);
  return address;
}

}  // namespace heddle::net
