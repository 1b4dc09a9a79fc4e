// Socket addresses.
//
// As text, an address is "host:port" or "[IPv6 address]:port", where the host and the port may each
// be a number or a name. An empty host means every interface when listening, and this machine when
// dialing. The address of a Unix socket is a path, or "@name" in the abstract namespace.
#pragma once

#include <heddle/detail/objects.h>
#include <heddle/net/error.h>

#include <array>

namespace heddle::net {

// The kind of socket: Network::tcp, tcp4, tcp6, udp, udp4, udp6, unix_stream or unix_datagram. tcp
// and udp allow both IPv4 and IPv6.
using Network = detail::Network;

// The address of one socket, as a value. A default-constructed one is empty.
class Address {
 public:
  // The address as text, with a numeric host and port, such as "127.0.0.1:8080".
  [[nodiscard]] std::string to_string() const {
    std::array<char, detail::longest_address_text> text;
    return {text.data(), detail::format_address(reference_, text.data())};
  }

  // The port, or 0 for a Unix socket.
  [[nodiscard]] std::uint16_t port() const { return detail::port_of(reference_); }

  // Whether the two addresses have the same text.
  bool operator==(const Address& other) const { return to_string() == other.to_string(); }

 private:
  friend detail::Access;

  detail::SocketAddress reference_{};
};

// Returns the first address that `text` stands for, preferring IPv4. It blocks to look up a name.
// Malformed text gives std::errc::invalid_argument, and a failed lookup gives an error in
// resolver_category().
[[nodiscard]] inline Address resolve(Network network, std::string_view text, OnError error = {}) {
  Address address;
  error.report(
      detail::resolve(network, text.data(), text.size(), detail::Access::reference_of(address)),
      "resolve", text);
  return address;
}

}  // namespace heddle::net
