// Opening, copying and closing descriptors, also by way of syscall().
#include <fcntl.h>
#include <linux/close_range.h>
#include <sys/epoll.h>
#include <sys/eventfd.h>
#include <sys/mman.h>
#include <sys/signalfd.h>
#include <sys/socket.h>
#include <sys/syscall.h>
#include <sys/timerfd.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <climits>
#include <cstdarg>

#include "runtime/interpose/core/call.h"
#include "runtime/interpose/core/interceptor.h"
#include "runtime/interpose/libc/descriptors/order.h"
#include "runtime/interpose/libc/memory/mappings.h"
#include "runtime/interpose/libc/signals/signals.h"
#include "runtime/interpose/libc/system/system_calls.h"

namespace heddle::runtime {
namespace {

int after_pipe(const Call& call, const int* ends, int result) {
  if (result != 0) return result;
  call.write(ends, 2 * sizeof(int));
  channels::opened(ends[0]);
  channels::opened(ends[1]);
  return result;
}

void before_replacing(int original, int copy) {
  if (original != copy) channels::before_close(copy);
}

int after_accept(const Call& call, int listener, const sockaddr* peer, const socklen_t* size,
                 socklen_t room, int socket) {
  channels::accepted(listener, socket);
  if (socket >= 0 && peer != nullptr) {
    call.write(size);
    call.write(peer, std::min(room, *size));
  }
  return socket;
}

socklen_t room_in(const sockaddr* address, const socklen_t* size) {
  return address == nullptr || size == nullptr ? 0 : *size;
}

template <class T = void>
T* as_pointer(long argument) {
  return pointer_to<T>(static_cast<Address>(argument));
}

}  // namespace

void before_system_call(const Call& call, long number, SystemCallArguments& arguments) {
  auto& [first, second, third, fourth, fifth, sixth] = arguments;
  switch (number) {
    case SYS_write:
    case SYS_writev:
      return channels::before_send(first);
    case SYS_close:
      return channels::before_close(first);
    case SYS_mmap:
      first = raw(address_of(before_map(call, as_pointer(first), second, fourth)));
      return;
    case SYS_munmap:
      return before_unmap(call, as_pointer(first), second);
    case SYS_kill:
    case SYS_tkill:
      return before_sending(second);
    case SYS_tgkill:
    case SYS_rt_tgsigqueueinfo:
      return before_sending(third);
    default:
      return;
  }
}

void after_system_call(const Call& call, long number, const SystemCallArguments& arguments,
                       long result) {
  switch (number) {
    case SYS_read:
    case SYS_readv:
      channels::after_receive(arguments[0]);
      break;
    case SYS_pipe2:
      after_pipe(call, as_pointer<int>(arguments[0]), result);
      break;
    case SYS_eventfd2:
    case SYS_epoll_create1:
    case SYS_timerfd_create:
      channels::opened_counter(result);
      break;
    case SYS_dup:
    case SYS_dup3:
      channels::duplicated(arguments[0], result);
      break;
    case SYS_accept4:
      channels::accepted(arguments[0], result);
      break;
    case SYS_mmap:
      after_map(as_pointer(result), arguments[1]);
      break;
    default:
      break;
  }
}

HEDDLE_INTERCEPT(int, pipe, int* ends) { return after_pipe(Call(), ends, real::pipe(ends)); }

HEDDLE_INTERCEPT(int, pipe2, int* ends, int flags) {
  return after_pipe(Call(), ends, real::pipe2(ends, flags));
}

HEDDLE_INTERCEPT(int, eventfd, unsigned count, int flags) {
  return channels::opened_counter(real::eventfd(count, flags));
}

HEDDLE_INTERCEPT(int, timerfd_create, clockid_t clock, int flags) {
  return channels::opened_counter(real::timerfd_create(clock, flags));
}

HEDDLE_INTERCEPT(int, timerfd_settime, int timer, int flags, const itimerspec* wanted,
                 itimerspec* old) {
  const Call call;
  call.read(wanted);
  channels::before_send(timer);
  return call.fill(real::timerfd_settime(timer, flags, wanted, old), old);
}

HEDDLE_INTERCEPT(int, signalfd, int descriptor, const sigset_t* signals, int flags) {
  return channels::opened_for_signals(real::signalfd(descriptor, signals, flags));
}

HEDDLE_INTERCEPT(int, epoll_create, int size) {
  return channels::opened_counter(real::epoll_create(size));
}

HEDDLE_INTERCEPT(int, epoll_create1, int flags) {
  return channels::opened_counter(real::epoll_create1(flags));
}

HEDDLE_INTERCEPT(int, socket, int domain, int type, int protocol) {
  return channels::opened(real::socket(domain, type, protocol));
}

HEDDLE_INTERCEPT(int, socketpair, int domain, int type, int protocol, int* ends) {
  const int result = after_pipe(Call(), ends, real::socketpair(domain, type, protocol, ends));
  if (result == 0) channels::paired(ends[0], ends[1]);
  return result;
}

HEDDLE_INTERCEPT(int, connect, int socket, const sockaddr* peer, socklen_t size) {
  Call().read(peer, size);
  channels::before_connect(peer, size);
  const int result = real::connect(socket, peer, size);
  if (result == 0 || errno == EINPROGRESS) channels::after_connect(socket, peer, size);
  return result;
}

HEDDLE_INTERCEPT(int, accept, int listener, sockaddr* peer, socklen_t* size) {
  const socklen_t room = room_in(peer, size);
  return after_accept(Call(), listener, peer, size, room, real::accept(listener, peer, size));
}

HEDDLE_INTERCEPT(int, accept4, int listener, sockaddr* peer, socklen_t* size, int flags) {
  const socklen_t room = room_in(peer, size);
  return after_accept(Call(), listener, peer, size, room,
                      real::accept4(listener, peer, size, flags));
}

HEDDLE_INTERCEPT(int, shutdown, int socket, int how) {
  channels::before_send(socket);
  return real::shutdown(socket, how);
}

HEDDLE_INTERCEPT(int, dup, int original) {
  return channels::duplicated(original, real::dup(original));
}

HEDDLE_INTERCEPT(int, dup2, int original, int copy) {
  before_replacing(original, copy);
  return channels::duplicated(original, real::dup2(original, copy));
}

HEDDLE_INTERCEPT(int, dup3, int original, int copy, int flags) {
  before_replacing(original, copy);
  return channels::duplicated(original, real::dup3(original, copy, flags));
}

HEDDLE_INTERCEPT(int, fcntl, int descriptor, int command, ...) {
  va_list rest;
  va_start(rest, command);
  void* argument = va_arg(rest, void*);
  va_end(rest);
  const int result = real::fcntl(descriptor, command, argument);
  const bool copies = command == F_DUPFD || command == F_DUPFD_CLOEXEC;
  return copies ? channels::duplicated(descriptor, result) : result;
}
HEDDLE_INTERCEPT_ALIAS(fcntl64, fcntl);

HEDDLE_INTERCEPT(int, close, int descriptor) {
  channels::before_close(descriptor);
  return real::close(descriptor);
}

#if __GLIBC_PREREQ(2, 34)
HEDDLE_INTERCEPT(int, close_range, unsigned first, unsigned last, int flags) {
  if ((flags & CLOSE_RANGE_CLOEXEC) == 0) channels::before_close(first, last);
  return real::close_range(first, last, flags);
}

HEDDLE_INTERCEPT(void, closefrom, int first) {
  channels::before_close(std::max(first, 0), UINT_MAX);
  real::closefrom(first);
}
#endif

}  // namespace heddle::runtime
