// Reading and writing through descriptors.
//
// The bytes that are sent are read before the edge is made, so that the receiver may reuse them. It
// is not yet known how many the kernel will take, so the whole buffer counts as read. What is
// received is written after the edge, and only as far as it came.
#include <fcntl.h>
#include <sys/eventfd.h>
#include <sys/sendfile.h>
#include <sys/socket.h>
#include <sys/uio.h>
#include <unistd.h>

#include <algorithm>
#include <climits>
#include <span>

#include "runtime/interpose/core/call.h"
#include "runtime/interpose/core/interceptor.h"
#include "runtime/interpose/libc/descriptors/order.h"
#include "runtime/interpose/libc/descriptors/uses.h"

namespace heddle::runtime {
namespace {

using std::size_t;

void before_send(const Call& call, int descriptor, const void* data, size_t size,
                 const sockaddr* peer = nullptr, socklen_t peer_size = 0) {
  if (size <= SSIZE_MAX) call.read(data, size);
  call.read(peer, peer_size);
  descriptor_uses::use(call, descriptor);
  descriptor_order::before_send(descriptor, peer, peer_size);
}

// With MSG_TRUNC, more may be reported than there was room for.
ssize_t after_receive(const Call& call, int descriptor, const void* data, size_t room,
                      ssize_t received) {
  if (received < 0) return received;
  descriptor_order::after_receive(descriptor);
  descriptor_uses::use(call, descriptor);
  call.write(data, std::min<size_t>(received, room));
  return received;
}

std::span<const iovec> parts_of(const iovec* parts, size_t count) {
  return {parts, parts == nullptr || count > IOV_MAX ? 0 : count};
}

void read_parts(const Call& call, std::span<const iovec> parts) {
  call.read(parts.data(), parts.size_bytes());
  for (const iovec& part : parts) {
    if (part.iov_len <= SSIZE_MAX) call.read(part.iov_base, part.iov_len);
  }
}

void before_send(const Call& call, int descriptor, std::span<const iovec> parts) {
  read_parts(call, parts);
  descriptor_uses::use(call, descriptor);
  descriptor_order::before_send(descriptor);
}

ssize_t after_receive(const Call& call, int descriptor, std::span<const iovec> parts,
                      ssize_t received) {
  if (received < 0) return received;
  descriptor_order::after_receive(descriptor);
  descriptor_uses::use(call, descriptor);
  call.read(parts.data(), parts.size_bytes());
  size_t left = received;
  for (const iovec& part : parts) {
    const size_t size = std::min(left, part.iov_len);
    call.write(part.iov_base, size);
    left -= size;
  }
  return received;
}

void before_send(const Call& call, int socket, const msghdr& message) {
  call.read(&message);
  read_parts(call, parts_of(message.msg_iov, message.msg_iovlen));
  before_send(call, socket, message.msg_control, message.msg_controllen,
              static_cast<sockaddr*>(message.msg_name), message.msg_namelen);
}

void note_passed_descriptors(msghdr& message) {
  for (cmsghdr* each = CMSG_FIRSTHDR(&message); each != nullptr;
       each = CMSG_NXTHDR(&message, each)) {
    if (each->cmsg_level != SOL_SOCKET || each->cmsg_type != SCM_RIGHTS) continue;
    const std::span passed(reinterpret_cast<const int*>(CMSG_DATA(each)),
                           (each->cmsg_len - CMSG_LEN(0)) / sizeof(int));
    for (const int descriptor : passed) descriptor_order::opened(descriptor);
  }
}

ssize_t after_receive(const Call& call, int socket, msghdr& message, socklen_t name_room,
                      ssize_t received) {
  if (received < 0) return received;
  after_receive(call, socket, parts_of(message.msg_iov, message.msg_iovlen), received);
  call.write(&message.msg_flags);
  call.write(message.msg_name, std::min(name_room, message.msg_namelen));
  call.write(message.msg_control, message.msg_controllen);
  note_passed_descriptors(message);
  return received;
}

template <class Receive>
ssize_t receive_from(const Call& call, int socket, const void* data, size_t room,
                     const sockaddr* peer, const socklen_t* peer_size, Receive receive) {
  const socklen_t name_room = peer == nullptr || peer_size == nullptr ? 0 : *peer_size;
  descriptor_uses::use(call, socket);
  const ssize_t received = after_receive(call, socket, data, room, receive());
  if (received >= 0 && name_room != 0) {
    call.write(peer_size);
    call.write(peer, std::min(name_room, *peer_size));
  }
  return received;
}

}  // namespace

HEDDLE_INTERCEPT(ssize_t, read, int file, void* data, size_t size) {
  const Call call = using_descriptor(file);
  return after_receive(call, file, data, size, real::read(file, data, size));
}

HEDDLE_INTERCEPT_SYMBOL("__read_chk", ssize_t, read_chk, int file, void* data, size_t size,
                        size_t room) {
  const Call call = using_descriptor(file);
  return after_receive(call, file, data, size, real::read_chk(file, data, size, room));
}

HEDDLE_INTERCEPT(ssize_t, pread, int file, void* data, size_t size, off_t offset) {
  const Call call = using_descriptor(file);
  return after_receive(call, file, data, size, real::pread(file, data, size, offset));
}
HEDDLE_INTERCEPT_ALIAS(pread64, pread);

HEDDLE_INTERCEPT_SYMBOL("__pread_chk", ssize_t, __pread_chk, int file, void* data, size_t size,
                        off_t offset, size_t room) {
  const Call call = using_descriptor(file);
  return after_receive(call, file, data, size, real::__pread_chk(file, data, size, offset, room));
}
HEDDLE_INTERCEPT_ALIAS(__pread64_chk, __pread_chk);

HEDDLE_INTERCEPT(ssize_t, readv, int file, const iovec* parts, int count) {
  const Call call = using_descriptor(file);
  return after_receive(call, file, parts_of(parts, count), real::readv(file, parts, count));
}

HEDDLE_INTERCEPT(ssize_t, preadv, int file, const iovec* parts, int count, off_t offset) {
  const Call call = using_descriptor(file);
  return after_receive(call, file, parts_of(parts, count),
                       real::preadv(file, parts, count, offset));
}
HEDDLE_INTERCEPT_ALIAS(preadv64, preadv);

HEDDLE_INTERCEPT(ssize_t, preadv2, int file, const iovec* parts, int count, off_t offset,
                 int flags) {
  const Call call = using_descriptor(file);
  return after_receive(call, file, parts_of(parts, count),
                       real::preadv2(file, parts, count, offset, flags));
}
HEDDLE_INTERCEPT_ALIAS(preadv64v2, preadv2);

HEDDLE_INTERCEPT(ssize_t, recv, int socket, void* data, size_t size, int flags) {
  const Call call = using_descriptor(socket);
  return after_receive(call, socket, data, size, real::recv(socket, data, size, flags));
}

HEDDLE_INTERCEPT_SYMBOL("__recv_chk", ssize_t, recv_chk, int socket, void* data, size_t size,
                        size_t room, int flags) {
  const Call call = using_descriptor(socket);
  return after_receive(call, socket, data, size, real::recv_chk(socket, data, size, room, flags));
}

HEDDLE_INTERCEPT(ssize_t, recvfrom, int socket, void* data, size_t size, int flags, sockaddr* peer,
                 socklen_t* peer_size) {
  return receive_from(Call(), socket, data, size, peer, peer_size,
                      [=] { return real::recvfrom(socket, data, size, flags, peer, peer_size); });
}

HEDDLE_INTERCEPT_SYMBOL("__recvfrom_chk", ssize_t, recvfrom_chk, int socket, void* data,
                        size_t size, size_t room, int flags, sockaddr* peer, socklen_t* peer_size) {
  return receive_from(Call(), socket, data, size, peer, peer_size, [=] {
    return real::recvfrom_chk(socket, data, size, room, flags, peer, peer_size);
  });
}

HEDDLE_INTERCEPT(ssize_t, recvmsg, int socket, msghdr* message, int flags) {
  if (message == nullptr) return real::recvmsg(socket, message, flags);
  const socklen_t name_room = message->msg_namelen;
  const Call call = using_descriptor(socket);
  return after_receive(call, socket, *message, name_room, real::recvmsg(socket, message, flags));
}

// The room for each sender's name is overwritten by the call, so names go unchecked.
HEDDLE_INTERCEPT(int, recvmmsg, int socket, mmsghdr* messages, unsigned count, int flags,
                 timespec* timeout) {
  const Call call = using_descriptor(socket);
  const int received = real::recvmmsg(socket, messages, count, flags, timeout);
  for (mmsghdr& each : std::span(messages, std::max(received, 0))) {
    after_receive(call, socket, each.msg_hdr, 0, each.msg_len);
  }
  return received;
}

HEDDLE_INTERCEPT(int, eventfd_read, int counter, eventfd_t* value) {
  const Call call = using_descriptor(counter);
  const int result = real::eventfd_read(counter, value);
  if (result == 0) after_receive(call, counter, value, sizeof *value, sizeof *value);
  return result;
}

HEDDLE_INTERCEPT(ssize_t, write, int file, const void* data, size_t size) {
  before_send(Call(), file, data, size);
  return real::write(file, data, size);
}

HEDDLE_INTERCEPT(ssize_t, pwrite, int file, const void* data, size_t size, off_t offset) {
  before_send(Call(), file, data, size);
  return real::pwrite(file, data, size, offset);
}
HEDDLE_INTERCEPT_ALIAS(pwrite64, pwrite);

HEDDLE_INTERCEPT(ssize_t, writev, int file, const iovec* parts, int count) {
  before_send(Call(), file, parts_of(parts, count));
  return real::writev(file, parts, count);
}

HEDDLE_INTERCEPT(ssize_t, pwritev, int file, const iovec* parts, int count, off_t offset) {
  before_send(Call(), file, parts_of(parts, count));
  return real::pwritev(file, parts, count, offset);
}
HEDDLE_INTERCEPT_ALIAS(pwritev64, pwritev);

HEDDLE_INTERCEPT(ssize_t, pwritev2, int file, const iovec* parts, int count, off_t offset,
                 int flags) {
  before_send(Call(), file, parts_of(parts, count));
  return real::pwritev2(file, parts, count, offset, flags);
}
HEDDLE_INTERCEPT_ALIAS(pwritev64v2, pwritev2);

HEDDLE_INTERCEPT(ssize_t, send, int socket, const void* data, size_t size, int flags) {
  before_send(Call(), socket, data, size);
  return real::send(socket, data, size, flags);
}

HEDDLE_INTERCEPT(ssize_t, sendto, int socket, const void* data, size_t size, int flags,
                 const sockaddr* peer, socklen_t peer_size) {
  before_send(Call(), socket, data, size, peer, peer_size);
  return real::sendto(socket, data, size, flags, peer, peer_size);
}

HEDDLE_INTERCEPT(ssize_t, sendmsg, int socket, const msghdr* message, int flags) {
  if (message != nullptr) before_send(Call(), socket, *message);
  return real::sendmsg(socket, message, flags);
}

HEDDLE_INTERCEPT(int, sendmmsg, int socket, mmsghdr* messages, unsigned count, int flags) {
  const Call call;
  for (const mmsghdr& each : std::span(messages, messages == nullptr ? 0 : count)) {
    before_send(call, socket, each.msg_hdr);
  }
  return real::sendmmsg(socket, messages, count, flags);
}

HEDDLE_INTERCEPT(int, eventfd_write, int counter, eventfd_t value) {
  before_send(Call(), counter, nullptr, 0);
  return real::eventfd_write(counter, value);
}

HEDDLE_INTERCEPT(ssize_t, sendfile, int to, int from, off_t* offset, size_t size) {
  const Call call = using_descriptor(from);
  before_send(call, to, nullptr, 0);
  return call.fill(real::sendfile(to, from, offset, size), offset);
}
HEDDLE_INTERCEPT_ALIAS(sendfile64, sendfile);

HEDDLE_INTERCEPT(ssize_t, splice, int from, off_t* from_offset, int to, off_t* to_offset,
                 size_t size, unsigned flags) {
  const Call call = using_descriptor(from);
  before_send(call, to, nullptr, 0);
  const ssize_t moved = real::splice(from, from_offset, to, to_offset, size, flags);
  if (moved >= 0) descriptor_order::after_receive(from);
  return call.fill(moved, from_offset, to_offset);
}

}  // namespace heddle::runtime
