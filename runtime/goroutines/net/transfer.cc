// Reading and writing.
#include <sys/socket.h>
#include <unistd.h>

#include "base/signals.h"
#include "runtime/goroutines/net/addresses.h"
#include "runtime/goroutines/net/descriptor.h"
#include "runtime/goroutines/sync/mutex.h"

namespace heddle::detail {

using namespace goroutines;  // NOLINT(google-build-using-namespace)

namespace {

// The sockets never block. The flag tells that to the tracer.
constexpr int send_flags = MSG_DONTWAIT | MSG_NOSIGNAL;

long read_once(const Descriptor& descriptor, void* data, std::size_t size, SocketAddress* peer) {
  return result_of([&] {
    if (descriptor.kind == Descriptor::Kind::other) return ::read(descriptor.file, data, size);
    if (peer == nullptr) return recv(descriptor.file, data, size, MSG_DONTWAIT);
    peer->size = sizeof peer->bytes;
    return recvfrom(descriptor.file, data, size, MSG_DONTWAIT, as_sockaddr(*peer), &peer->size);
  });
}

// Only sockets have MSG_NOSIGNAL.
long write_without_sigpipe(int file, const void* data, std::size_t size) {
  const std::uint64_t sigpipe = base::signal_bit(SIGPIPE);
  std::uint64_t blocked = 0;
  base::system_call(SYS_rt_sigprocmask, SIG_BLOCK, &sigpipe, &blocked, sizeof blocked);
  const long result = result_of([&] { return ::write(file, data, size); });
  if (result == -EPIPE) {
    const timespec at_once{};
    base::system_call(SYS_rt_sigtimedwait, &sigpipe, nullptr, &at_once, sizeof sigpipe);
  }
  base::set_signal_mask(base::SignalMask{blocked});
  return result;
}

long write_once(const Descriptor& descriptor, const void* data, std::size_t size,
                const SocketAddress* peer) {
  if (descriptor.kind == Descriptor::Kind::other) {
    return write_without_sigpipe(descriptor.file, data, size);
  }
  return result_of([&] {
    if (peer == nullptr) return ::send(descriptor.file, data, size, send_flags);
    return sendto(descriptor.file, data, size, send_flags, as_sockaddr(*peer), peer->size);
  });
}

}  // namespace

Transfer read(Descriptor* descriptor, void* data, std::size_t size, SocketAddress* peer) noexcept {
  const Use use(descriptor);
  if (!use) return {0, EBADF};
  if (size == 0) return {0, 0};
  const long result = when_ready(*descriptor, Direction::read, [&](std::uint64_t seen) -> long {
    // TCP gives less than was asked for only if it has no more, so asking again before the next
    // event would be a wasted call. The end of the stream may have come with the last event.
    if (descriptor->drained_at == seen && !descriptor->saw_exception) return -EAGAIN;
    const long count = read_once(*descriptor, data, size, peer);
    if (descriptor->kind == Descriptor::Kind::tcp_connection && count > 0 &&
        static_cast<std::size_t>(count) < size) {
      descriptor->drained_at = seen;
    }
    return count;
  });
  if (result < 0) return {0, static_cast<int>(-result)};
  return {static_cast<std::size_t>(result), 0};
}

Transfer write(Descriptor* descriptor, const void* data, std::size_t size,
               const SocketAddress* peer) noexcept {
  const Use use(descriptor);
  if (!use) return {0, EBADF};
  const MutexWord writers(descriptor->write_lock);
  writers.lock(WaitReason::io);
  Transfer transfer{};
  do {
    const long result = when_ready(*descriptor, Direction::write, [&](std::uint64_t /*seen*/) {
      return write_once(*descriptor, static_cast<const char*>(data) + transfer.size,
                        size - transfer.size, peer);
    });
    if (result < 0) {
      transfer.error = static_cast<int>(-result);
    } else {
      transfer.size += result;
    }
  } while (transfer.size < size && transfer.error == 0);
  writers.unlock();
  return transfer;
}

int shut_down(Descriptor* descriptor, Direction direction) noexcept {
  const Use use(descriptor);
  if (!use) return EBADF;
  const int how = direction == Direction::read ? SHUT_RD : SHUT_WR;
  return static_cast<int>(-result_of([&] { return shutdown(descriptor->file, how); }));
}

}  // namespace heddle::detail
