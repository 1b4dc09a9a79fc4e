// Opening, copying and closing descriptors.
#include <dirent.h>
#include <fcntl.h>
#include <linux/close_range.h>
#include <sys/epoll.h>
#include <sys/eventfd.h>
#include <sys/signalfd.h>
#include <sys/socket.h>
#include <sys/timerfd.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <climits>
#include <cstdarg>

#include "runtime/interpose/core/call.h"
#include "runtime/interpose/core/interceptor.h"
#include "runtime/interpose/libc/descriptors/opening.h"
#include "runtime/interpose/libc/descriptors/order.h"
#include "runtime/interpose/libc/descriptors/uses.h"

namespace heddle::runtime {
namespace {

// Replacing a descriptor that others use is the way to redirect them, so that counts as a use.
template <class Duplicate>
int duplicate_onto(const Call& call, int original, int copy, Duplicate duplicate) {
  descriptor_uses::use(call, original);
  if (original != copy) descriptor_order::before_close(copy);
  const int result = descriptor_order::duplicated(original, duplicate());
  descriptor_uses::use(call, result);
  return result;
}

int after_accept(const Call& call, int listener, const sockaddr* peer, const socklen_t* size,
                 socklen_t room, int socket) {
  descriptor_order::accepted(listener, socket);
  if (socket >= 0 && peer != nullptr) {
    call.write(size);
    call.write(peer, std::min(room, *size));
  }
  return socket;
}

socklen_t room_in(const sockaddr* address, const socklen_t* size) {
  return address == nullptr || size == nullptr ? 0 : *size;
}

}  // namespace

int after_pipe(const Call& call, const int* ends, int result) {
  if (result != 0) return result;
  call.write(ends, 2 * sizeof(int));
  descriptor_order::opened(ends[0]);
  descriptor_order::opened(ends[1]);
  return result;
}

HEDDLE_INTERCEPT(int, pipe, int* ends) { return after_pipe(Call(), ends, real::pipe(ends)); }

HEDDLE_INTERCEPT(int, pipe2, int* ends, int flags) {
  return after_pipe(Call(), ends, real::pipe2(ends, flags));
}

HEDDLE_INTERCEPT(int, eventfd, unsigned count, int flags) {
  return descriptor_order::opened_counter(real::eventfd(count, flags));
}

HEDDLE_INTERCEPT(int, timerfd_create, clockid_t clock, int flags) {
  return descriptor_order::opened_counter(real::timerfd_create(clock, flags));
}

HEDDLE_INTERCEPT(int, timerfd_settime, int timer, int flags, const itimerspec* wanted,
                 itimerspec* old) {
  const Call call = using_descriptor(timer);
  call.read(wanted);
  descriptor_order::before_send(timer);
  return call.fill(real::timerfd_settime(timer, flags, wanted, old), old);
}

HEDDLE_INTERCEPT(int, signalfd, int descriptor, const sigset_t* signals, int flags) {
  return descriptor_order::opened_for_signals(real::signalfd(descriptor, signals, flags));
}

HEDDLE_INTERCEPT(int, epoll_create, int size) {
  return descriptor_order::opened_counter(real::epoll_create(size));
}

HEDDLE_INTERCEPT(int, epoll_create1, int flags) {
  return descriptor_order::opened_counter(real::epoll_create1(flags));
}

HEDDLE_INTERCEPT(int, socket, int domain, int type, int protocol) {
  return descriptor_order::opened(real::socket(domain, type, protocol));
}

HEDDLE_INTERCEPT(int, socketpair, int domain, int type, int protocol, int* ends) {
  const int result = after_pipe(Call(), ends, real::socketpair(domain, type, protocol, ends));
  if (result == 0) descriptor_order::paired(ends[0], ends[1]);
  return result;
}

HEDDLE_INTERCEPT(int, connect, int socket, const sockaddr* peer, socklen_t size) {
  using_descriptor(socket).read(peer, size);
  descriptor_order::before_connect(peer, size);
  const int result = real::connect(socket, peer, size);
  if (result == 0 || errno == EINPROGRESS) descriptor_order::after_connect(socket, peer, size);
  return result;
}

HEDDLE_INTERCEPT(int, accept, int listener, sockaddr* peer, socklen_t* size) {
  const Call call = using_descriptor(listener);
  const socklen_t room = room_in(peer, size);
  return after_accept(call, listener, peer, size, room, real::accept(listener, peer, size));
}

HEDDLE_INTERCEPT(int, accept4, int listener, sockaddr* peer, socklen_t* size, int flags) {
  const Call call = using_descriptor(listener);
  const socklen_t room = room_in(peer, size);
  return after_accept(call, listener, peer, size, room, real::accept4(listener, peer, size, flags));
}

HEDDLE_INTERCEPT(int, shutdown, int socket, int how) {
  descriptor_uses::use(Call(), socket);
  descriptor_order::before_send(socket);
  return real::shutdown(socket, how);
}

HEDDLE_INTERCEPT(int, dup, int original) {
  descriptor_uses::use(Call(), original);
  return descriptor_order::duplicated(original, real::dup(original));
}

HEDDLE_INTERCEPT(int, dup2, int original, int copy) {
  return duplicate_onto(Call(), original, copy, [=] { return real::dup2(original, copy); });
}

HEDDLE_INTERCEPT(int, dup3, int original, int copy, int flags) {
  return duplicate_onto(Call(), original, copy, [=] { return real::dup3(original, copy, flags); });
}

HEDDLE_INTERCEPT(int, fcntl, int descriptor, int command, ...) {
  va_list rest;
  va_start(rest, command);
  void* argument = va_arg(rest, void*);
  va_end(rest);
  const int result = real::fcntl(descriptor, command, argument);
  const bool copies = command == F_DUPFD || command == F_DUPFD_CLOEXEC;
  return copies ? descriptor_order::duplicated(descriptor, result) : result;
}
HEDDLE_INTERCEPT_ALIAS(fcntl64, fcntl);

HEDDLE_INTERCEPT(int, close, int descriptor) {
  descriptor_uses::close(Call(), descriptor);
  descriptor_order::before_close(descriptor);
  return real::close(descriptor);
}

HEDDLE_INTERCEPT(int, closedir, DIR* directory) {
  if (directory != nullptr) descriptor_uses::close(Call(), dirfd(directory));
  return real::closedir(directory);
}

// Each takes up to four more integers or pointers.
#define HEDDLE_INTERCEPT_USE(name)                                                             \
  HEDDLE_INTERCEPT_SYMBOL(#name, long, name, int descriptor, long a, long b, long c, long d) { \
    descriptor_uses::use(Call(), descriptor);                                                  \
    return real::name(descriptor, a, b, c, d);                                                 \
  }                                                                                            \
  static_assert(true)

HEDDLE_INTERCEPT_USE(bind);
HEDDLE_INTERCEPT_USE(listen);
HEDDLE_INTERCEPT_USE(setsockopt);
HEDDLE_INTERCEPT_USE(lseek);
HEDDLE_INTERCEPT_ALIAS(lseek64, lseek);
HEDDLE_INTERCEPT_USE(ftruncate);
HEDDLE_INTERCEPT_ALIAS(ftruncate64, ftruncate);
HEDDLE_INTERCEPT_USE(fallocate);
HEDDLE_INTERCEPT_ALIAS(fallocate64, fallocate);
HEDDLE_INTERCEPT_USE(fchmod);
HEDDLE_INTERCEPT_USE(fchown);

#if __GLIBC_PREREQ(2, 34)
HEDDLE_INTERCEPT(int, close_range, unsigned first, unsigned last, int flags) {
  if ((flags & CLOSE_RANGE_CLOEXEC) == 0) descriptor_order::before_close(first, last);
  return real::close_range(first, last, flags);
}

HEDDLE_INTERCEPT(void, closefrom, int first) {
  descriptor_order::before_close(std::max(first, 0), UINT_MAX);
  real::closefrom(first);
}
#endif

}  // namespace heddle::runtime
