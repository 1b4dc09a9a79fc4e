// TCP, UDP, Unix sockets and pipes, which park the goroutine rather than its thread.
//
// The classes are handles: copies share one descriptor, any number of goroutines may use it at
// once, and it is closed with the last of them at the latest. No operation raises SIGPIPE.
#pragma once

#include <heddle/context.h>
#include <heddle/net/address.h>

#include <span>

namespace heddle::net {

// What connections and listeners share.
class Handle {
 public:
  // Wakes those that are blocked on it, with an error.
  void close() const noexcept { detail::close(get()); }

  // From then on, operations fail with std::errc::timed_out, also those that are already blocked.
  // A later call replaces the deadline, and heddle::no_deadline lifts it.
  void set_deadline(TimePoint deadline) const noexcept {
    set_read_deadline(deadline);
    set_write_deadline(deadline);
  }
  void set_read_deadline(TimePoint deadline) const noexcept {
    detail::set_deadline(get(), detail::Direction::read, detail::ticks(deadline));
  }
  void set_write_deadline(TimePoint deadline) const noexcept {
    detail::set_deadline(get(), detail::Direction::write, detail::ticks(deadline));
  }

  [[nodiscard]] Address local_address(OnError error = {}) const { return address(false, error); }

  // For setsockopt and the like; -1 once closed. It must stay open and non-blocking.
  [[nodiscard]] int native_handle() const noexcept { return detail::file_of(get()); }

  // False for a default handle, and for the result of a call that failed.
  explicit operator bool() const { return get() != nullptr; }

 protected:
  [[nodiscard]] detail::Descriptor* get() const { return reference_.get(); }

  [[nodiscard]] Address address(bool remote, OnError error) const {
    Address found;
    error.report(detail::address_of_end(get(), remote, detail::Access::reference_of(found)),
                 "get address");
    return found;
  }

 private:
  friend detail::Access;

  detail::Reference<detail::Descriptor> reference_;
};

// A stream, a datagram socket or one end of a pipe.
class Conn : public Handle {
 public:
  // Waits for some bytes, or for one datagram. Returns 0 at the end of a stream.
  [[nodiscard]] std::size_t read(std::span<char> buffer, OnError error = {}) const {
    return finish(detail::read(get(), buffer.data(), buffer.size(), nullptr), "read", error);
  }
  [[nodiscard]] std::size_t read(std::span<std::byte> buffer, OnError error = {}) const {
    return finish(detail::read(get(), buffer.data(), buffer.size(), nullptr), "read", error);
  }

  // Writes everything, unmixed with others' writes. Returns less only with an error.
  std::size_t write(std::string_view bytes, OnError error = {}) const {
    return finish(detail::write(get(), bytes.data(), bytes.size(), nullptr), "write", error);
  }
  std::size_t write(std::span<const std::byte> bytes, OnError error = {}) const {
    return finish(detail::write(get(), bytes.data(), bytes.size(), nullptr), "write", error);
  }

  // For a socket from listen_packet().
  [[nodiscard]] std::size_t read_from(std::span<char> buffer, Address& sender,
                                      OnError error = {}) const {
    return finish(
        detail::read(get(), buffer.data(), buffer.size(), &detail::Access::reference_of(sender)),
        "read", error);
  }
  std::size_t write_to(std::string_view bytes, const Address& receiver, OnError error = {}) const {
    return finish(
        detail::write(get(), bytes.data(), bytes.size(), &detail::Access::reference_of(receiver)),
        "write", error);
  }

  // Shuts down one direction of a socket.
  void close_read(OnError error = {}) const {
    error.report(detail::shut_down(get(), detail::Direction::read), "shut down");
  }
  void close_write(OnError error = {}) const {
    error.report(detail::shut_down(get(), detail::Direction::write), "shut down");
  }

  [[nodiscard]] Address remote_address(OnError error = {}) const { return address(true, error); }

 private:
  static std::size_t finish(detail::Transfer transfer, const char* operation, OnError error) {
    error.report(transfer.error, operation);
    return transfer.size;
  }
};

}  // namespace heddle::net

namespace heddle::detail {

template <class Handle>
Handle take_opened(Opened opened, net::OnError error, const char* operation,
                   std::string_view subject = {}) {
  error.report(opened.error, operation, subject);
  return Access::adopt<Handle>(opened.descriptor);
}

inline std::pair<net::Conn, net::Conn> open_pair(int (*open)(Descriptor*&, Descriptor*&),
                                                 net::OnError error, const char* operation) {
  Descriptor* first = nullptr;
  Descriptor* second = nullptr;
  error.report(open(first, second), operation);
  return {Access::adopt<net::Conn>(first), Access::adopt<net::Conn>(second)};
}

}  // namespace heddle::detail

namespace heddle::net {

class Listener : public Handle {
 public:
  [[nodiscard]] Conn accept(OnError error = {}) const {
    return detail::take_opened<Conn>(detail::accept(get()), error, "accept");
  }
};

// For tcp and unix_stream. Port 0 takes a free port, which local_address() tells.
[[nodiscard]] inline Listener listen(Network network, std::string_view address,
                                     OnError error = {}) {
  return detail::take_opened<Listener>(detail::listen(network, address.data(), address.size()),
                                       error, "listen on", address);
}

// For udp and unix_datagram.
[[nodiscard]] inline Conn listen_packet(Network network, std::string_view address,
                                        OnError error = {}) {
  return detail::take_opened<Conn>(detail::listen(network, address.data(), address.size()), error,
                                   "listen on", address);
}

// Tries each address of the host in turn. The context bounds the dialing, not the connection.
[[nodiscard]] inline Conn dial(const Context& context, Network network, std::string_view address,
                               OnError error = {}) {
  detail::Channel* done = detail::Access::reference_of(context.done()).get();
  return detail::take_opened<Conn>(detail::dial(done, network, address.data(), address.size()),
                                   error, "dial", address);
}

[[nodiscard]] inline Conn dial(Network network, std::string_view address, OnError error = {}) {
  return dial(Context(), network, address, error);
}

// The end for reading, and the end for writing.
[[nodiscard]] inline std::pair<Conn, Conn> pipe(OnError error = {}) {
  return detail::open_pair(detail::make_pipe, error, "open a pipe");
}

// Two connected Unix stream sockets.
[[nodiscard]] inline std::pair<Conn, Conn> socket_pair(OnError error = {}) {
  return detail::open_pair(detail::make_socket_pair, error, "open a socket pair");
}

// Takes over a descriptor that epoll can watch, as a Conn or a Listener, and makes it non-blocking.
// After an error it is still the caller's.
template <std::derived_from<Handle> Kind = Conn>
[[nodiscard]] Kind adopt(int descriptor, OnError error = {}) {
  return detail::take_opened<Kind>(detail::adopt(descriptor), error, "adopt a descriptor");
}

}  // namespace heddle::net
