// TCP, UDP, Unix sockets and pipes, whose operations block the goroutine and not its thread.
//
//   const net::Listener listener = net::listen(net::Network::tcp, "localhost:8080");
//   while (true) heddle::go([conn = listener.accept()] { conn.write("hello\n"); });
//
// The classes are handles. Copies share one file descriptor, and any number of goroutines may use
// it at once. It is closed by close(), or when the last copy is destroyed.
//
// A function that can fail throws std::system_error, or sets a std::error_code that is passed as
// its last argument: see OnError. No operation raises SIGPIPE. <heddle/net/address.h> describes the
// text of an address.
#pragma once

#include <heddle/context.h>
#include <heddle/net/address.h>

#include <span>

namespace heddle::net {

// The operations that Conn and Listener share.
class Handle {
 public:
  // Closes the descriptor for all copies of the handle. Operations that are blocked on it, and
  // later ones, fail with std::errc::bad_file_descriptor, and the close happens before they return.
  // It waits for operations in progress to let go of the descriptor. Closing again does nothing.
  void close() const noexcept { detail::close(get()); }

  // Sets both of the deadlines below. Once a deadline has passed, operations fail with
  // std::errc::timed_out, including those that are already blocked. A later call replaces the
  // deadline, and heddle::no_deadline removes it. Setting a deadline happens before an operation
  // fails because of it.
  void set_deadline(TimePoint deadline) const noexcept {
    set_read_deadline(deadline);
    set_write_deadline(deadline);
  }

  // Sets the deadline for read(), read_from() and accept().
  void set_read_deadline(TimePoint deadline) const noexcept {
    detail::set_deadline(get(), detail::Direction::read, detail::ticks(deadline));
  }

  // Sets the deadline for write() and write_to().
  void set_write_deadline(TimePoint deadline) const noexcept {
    detail::set_deadline(get(), detail::Direction::write, detail::ticks(deadline));
  }

  // The address to which this socket is bound. It fails for a pipe.
  [[nodiscard]] Address local_address(OnError error = {}) const { return address(false, error); }

  // The file descriptor, for calls such as setsockopt, or -1 once it is closed. The caller must
  // leave it open and non-blocking.
  [[nodiscard]] int native_handle() const noexcept { return detail::file_of(get()); }

  // False for a default-constructed handle, and for the result of a call that failed. A closed
  // handle is still true.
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

// A stream connection, a datagram socket or one end of a pipe. A write happens before the read that
// receives its data. TCP connections from listen() and dial() have TCP_NODELAY set.
class Conn : public Handle {
 public:
  // Blocks until some bytes or one datagram have arrived, and returns how many bytes it stored,
  // which may be fewer than fit. The part of a datagram that does not fit is lost. Returns 0 at the
  // end of a stream, for an empty buffer or datagram, and after an error.
  [[nodiscard]] std::size_t read(std::span<char> buffer, OnError error = {}) const {
    return finish(detail::read(get(), buffer.data(), buffer.size(), nullptr), "read", error);
  }
  [[nodiscard]] std::size_t read(std::span<std::byte> buffer, OnError error = {}) const {
    return finish(detail::read(get(), buffer.data(), buffer.size(), nullptr), "read", error);
  }

  // Blocks until the kernel has taken all of `bytes`. Concurrent writes are not interleaved.
  // Returns how many bytes were written, which is fewer than all only after an error.
  std::size_t write(std::string_view bytes, OnError error = {}) const {
    return finish(detail::write(get(), bytes.data(), bytes.size(), nullptr), "write", error);
  }
  std::size_t write(std::span<const std::byte> bytes, OnError error = {}) const {
    return finish(detail::write(get(), bytes.data(), bytes.size(), nullptr), "write", error);
  }

  // As read(), for a socket from listen_packet(). It also stores where the datagram came from.
  [[nodiscard]] std::size_t read_from(std::span<char> buffer, Address& sender,
                                      OnError error = {}) const {
    return finish(
        detail::read(get(), buffer.data(), buffer.size(), &detail::Access::reference_of(sender)),
        "read", error);
  }

  // As write(), for a socket from listen_packet(). It sends one datagram to `receiver`.
  std::size_t write_to(std::string_view bytes, const Address& receiver, OnError error = {}) const {
    return finish(
        detail::write(get(), bytes.data(), bytes.size(), &detail::Access::reference_of(receiver)),
        "write", error);
  }

  // Shuts down the receiving direction of a socket. The descriptor stays open.
  void close_read(OnError error = {}) const {
    error.report(detail::shut_down(get(), detail::Direction::read), "shut down");
  }

  // Shuts down the sending direction of a socket, so that the peer reads the end of the stream.
  // This side can still read.
  void close_write(OnError error = {}) const {
    error.report(detail::shut_down(get(), detail::Direction::write), "shut down");
  }

  // The address of the peer. It fails for a pipe, and for a socket that is not connected.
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

// A socket that accepts stream connections.
class Listener : public Handle {
 public:
  // Blocks until a client connects, and returns the connection. To interrupt it, close the listener
  // or set its deadline.
  [[nodiscard]] Conn accept(OnError error = {}) const {
    return detail::take_opened<Conn>(detail::accept(get()), error, "accept");
  }
};

// Listens for TCP or Unix stream connections. Port 0 picks a free port, which local_address() then
// gives. The path of a Unix socket is removed when the listener is closed. It blocks only to look
// up a name.
[[nodiscard]] inline Listener listen(Network network, std::string_view address,
                                     OnError error = {}) {
  return detail::take_opened<Listener>(detail::listen(network, address.data(), address.size()),
                                       error, "listen on", address);
}

// Binds a UDP or Unix datagram socket, for use with read_from() and write_to(). Addresses are
// treated as by listen().
[[nodiscard]] inline Conn listen_packet(Network network, std::string_view address,
                                        OnError error = {}) {
  return detail::take_opened<Conn>(detail::listen(network, address.data(), address.size()), error,
                                   "listen on", address);
}

// Blocks until it has connected to `address`. It tries each of the host's addresses in turn, and
// reports the first error if all fail.
//
// If the context ends first, it fails with the context's error, but not before a name lookup in
// progress has finished. The context has no effect on the connection afterwards.
[[nodiscard]] inline Conn dial(const Context& context, Network network, std::string_view address,
                               OnError error = {}) {
  detail::Channel* done = detail::Access::reference_of(context.done()).get();
  return detail::take_opened<Conn>(detail::dial(done, network, address.data(), address.size()),
                                   error, "dial", address);
}

// As above, with no way to cancel.
[[nodiscard]] inline Conn dial(Network network, std::string_view address, OnError error = {}) {
  return dial(Context(), network, address, error);
}

// Opens a pipe, and returns its reading end and then its writing end.
[[nodiscard]] inline std::pair<Conn, Conn> pipe(OnError error = {}) {
  return detail::open_pair(detail::make_pipe, error, "open a pipe");
}

// Opens two Unix stream sockets that are connected to each other.
[[nodiscard]] inline std::pair<Conn, Conn> socket_pair(OnError error = {}) {
  return detail::open_pair(detail::make_socket_pair, error, "open a socket pair");
}

// Takes ownership of an open file descriptor, as a Conn or a Listener, and makes it non-blocking.
// It must be one that epoll can watch, so not a regular file. After an error, the descriptor still
// belongs to the caller.
template <std::derived_from<Handle> Kind = Conn>
[[nodiscard]] Kind adopt(int descriptor, OnError error = {}) {
  return detail::take_opened<Kind>(detail::adopt(descriptor), error, "adopt a descriptor");
}

}  // namespace heddle::net
