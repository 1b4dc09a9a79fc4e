// From the text of an address to what the kernel takes.
#pragma once

#include <heddle/detail/abi.h>
#include <sys/socket.h>

#include <array>
#include <span>
#include <string_view>

namespace heddle::goroutines {

inline sockaddr* as_sockaddr(detail::SocketAddress& address) {
  return reinterpret_cast<sockaddr*>(address.bytes);
}
inline const sockaddr* as_sockaddr(const detail::SocketAddress& address) {
  return reinterpret_cast<const sockaddr*>(address.bytes);
}

int socket_type_of(detail::Network network);

enum class Purpose : std::uint8_t { dial, listen };

// The addresses to try, the best first.
class Candidates {
 public:
  // Returns an error, or 0 if there is at least one. Looking a name up blocks the thread.
  int resolve(detail::Network network, std::string_view text, Purpose purpose);

  [[nodiscard]] std::span<const detail::SocketAddress> all() const {
    return std::span(addresses_).first(count_);
  }

 private:
  int resolve_path(std::string_view path);
  int look_up(detail::Network network, const char* host, const char* port, Purpose purpose);

  std::array<detail::SocketAddress, 16> addresses_;
  std::size_t count_ = 0;
};

}  // namespace heddle::goroutines
