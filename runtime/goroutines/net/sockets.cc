// Opening descriptors.
#include <fcntl.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <sys/socket.h>
#include <unistd.h>

#include <climits>

#include "base/system_call.h"
#include "runtime/goroutines/net/addresses.h"
#include "runtime/goroutines/net/descriptor.h"
#include "runtime/goroutines/sync/context.h"

namespace heddle::detail {

using namespace goroutines;  // NOLINT(google-build-using-namespace)

namespace {

using Kind = Descriptor::Kind;

constexpr int socket_flags = SOCK_NONBLOCK | SOCK_CLOEXEC;

void set_option(int file, int level, int name, int value) {
  base::system_call(SYS_setsockopt, file, level, name, &value, sizeof value);
}

// Or the error, negated.
int option_of(int file, int name) {
  int value = 0;
  socklen_t size = sizeof value;
  const long result = base::system_call(SYS_getsockopt, file, SOL_SOCKET, name, &value, &size);
  return result < 0 ? static_cast<int>(result) : value;
}

// `result` is a new file, or an error negated.
Opened take_file(long result, Kind kind) {
  if (result < 0) return {nullptr, static_cast<int>(-result)};
  const Opened opened = open_descriptor(static_cast<int>(result), kind);
  if (opened.error != 0) ::close(static_cast<int>(result));
  return opened;
}

// The poller gets the socket only after `prepare`, since one that is not in use looks hung up.
template <class Prepare>
Opened open_socket(Network network, const SocketAddress& address, Prepare prepare) {
  const int family = as_sockaddr(address)->sa_family;
  const int type = socket_type_of(network);
  const bool is_tcp = family != AF_UNIX && type == SOCK_STREAM;
  const auto file =
      static_cast<int>(result_of([&] { return socket(family, type | socket_flags, 0); }));
  if (file < 0) return {nullptr, -file};
  // A listener passes both the option and its kind on to its connections.
  if (is_tcp) set_option(file, IPPROTO_TCP, TCP_NODELAY, 1);
  const long result = prepare(file);
  if (result < 0) ::close(file);
  return take_file(result < 0 ? result : file, is_tcp ? Kind::tcp_connection : Kind::socket);
}

long bind_and_listen(int file, Network network, const SocketAddress& address) {
  const bool is_stream = socket_type_of(network) == SOCK_STREAM;
  if (is_stream) set_option(file, SOL_SOCKET, SO_REUSEADDR, 1);
  if (as_sockaddr(address)->sa_family == AF_INET6) {
    const bool is_only_six = network == Network::tcp6 || network == Network::udp6;
    set_option(file, IPPROTO_IPV6, IPV6_V6ONLY, is_only_six ? 1 : 0);
  }
  const long result = result_of([&] { return bind(file, as_sockaddr(address), address.size); });
  // The kernel lowers the backlog to net.core.somaxconn.
  return result == 0 && is_stream ? result_of([&] { return ::listen(file, INT_MAX); }) : result;
}

// Calling connect again tells how the first call is doing.
long connect_once(Channel* context, int file, const SocketAddress& address) {
  while (true) {
    const long result =
        result_of([&] { return connect(file, as_sockaddr(address), address.size); });
    if (result == -EISCONN) return 0;
    if (result == -EINPROGRESS || result == -EALREADY) return -EAGAIN;
    if (result != -EAGAIN) return result;
    // A Unix listener's backlog is full, and no event will tell when it is not.
    if (const int error = error_of_context(context)) return -error;
    sleep_until(deadline_after(millisecond));
  }
}

Opened connect_to(Channel* context, Network network, const SocketAddress& address) {
  long result = 0;
  const Opened opened = open_socket(network, address, [&](int file) {
    result = connect_once(context, file, address);
    return result == -EAGAIN ? 0 : result;
  });
  if (opened.error != 0 || result == 0) return opened;
  Descriptor& descriptor = *opened.descriptor;
  {
    const ContextWatch watch(context, interrupt_writers, &descriptor);
    result = when_ready(descriptor, Direction::write, [&](std::uint64_t /*seen*/) {
      return connect_once(context, descriptor.file, address);
    });
  }
  if (const int error = error_of_context(context)) result = -error;
  if (result == 0) return opened;
  release(&descriptor);
  return {nullptr, static_cast<int>(-result)};
}

int open_pair(long result, const std::array<int, 2>& files, Kind kind, Descriptor*& first,
              Descriptor*& second) {
  if (result < 0) return static_cast<int>(-result);
  const std::array<Opened, 2> ends{take_file(files[0], kind), take_file(files[1], kind)};
  const int error = std::max(ends[0].error, ends[1].error);
  for (const Opened& end : ends) {
    if (error != 0 && end.descriptor != nullptr) release(end.descriptor);
  }
  if (error != 0) return error;
  first = ends[0].descriptor;
  second = ends[1].descriptor;
  return 0;
}

}  // namespace

Opened listen(Network network, const char* address, std::size_t size) noexcept {
  Candidates candidates;
  Opened opened{nullptr, candidates.resolve(network, {address, size}, Purpose::listen)};
  for (const SocketAddress& candidate : candidates.all()) {
    opened = open_socket(network, candidate,
                         [&](int file) { return bind_and_listen(file, network, candidate); });
    if (opened.error == 0) {
      opened.descriptor->removes_path = as_sockaddr(candidate)->sa_family == AF_UNIX;
    }
    if (opened.error != EAFNOSUPPORT && opened.error != EADDRNOTAVAIL) break;
  }
  return opened;
}

Opened dial(Channel* context, Network network, const char* address, std::size_t size) noexcept {
  if (const int error = error_of_context(context)) return {nullptr, error};
  Candidates candidates;
  int first_error = candidates.resolve(network, {address, size}, Purpose::dial);
  for (const SocketAddress& candidate : candidates.all()) {
    const Opened opened = connect_to(context, network, candidate);
    if (opened.error == 0 || error_of_context(context) != 0) return opened;
    if (first_error == 0) first_error = opened.error;
  }
  return {nullptr, first_error};
}

Opened accept(Descriptor* listener) noexcept {
  const Use use(listener);
  if (!use) return {nullptr, EBADF};
  const long file = when_ready(*listener, Direction::read, [&](std::uint64_t /*seen*/) {
    const long result =
        result_of([&] { return accept4(listener->file, nullptr, nullptr, socket_flags); });
    return result == -ECONNABORTED ? -EINTR : result;
  });
  return take_file(file, listener->kind);
}

Opened adopt(int file) noexcept {
  const Opened opened =
      open_descriptor(file, option_of(file, SO_TYPE) < 0 ? Kind::other : Kind::socket);
  if (opened.error == 0) {
    base::system_call(SYS_fcntl, file, F_SETFL,
                      base::system_call(SYS_fcntl, file, F_GETFL) | O_NONBLOCK);
  }
  return opened;
}

int make_pipe(Descriptor*& reader, Descriptor*& writer) noexcept {
  std::array<int, 2> files{};
  const long result = result_of([&] { return pipe2(files.data(), O_NONBLOCK | O_CLOEXEC); });
  return open_pair(result, files, Kind::other, reader, writer);
}

int make_socket_pair(Descriptor*& first, Descriptor*& second) noexcept {
  std::array<int, 2> files{};
  const long result =
      result_of([&] { return socketpair(AF_UNIX, SOCK_STREAM | socket_flags, 0, files.data()); });
  return open_pair(result, files, Kind::socket, first, second);
}

int address_of_end(Descriptor* descriptor, bool remote, SocketAddress& address) noexcept {
  const Use use(descriptor);
  if (!use) return EBADF;
  SocketAddress found{.bytes = {}, .size = sizeof found.bytes};
  const long result = base::system_call(remote ? SYS_getpeername : SYS_getsockname,
                                        descriptor->file, found.bytes, &found.size);
  if (result == 0) address = found;
  return static_cast<int>(-result);
}

}  // namespace heddle::detail
