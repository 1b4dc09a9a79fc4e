// Waiting for descriptors: poll, select and epoll.
#include <poll.h>
#include <sys/epoll.h>
#include <sys/select.h>

#include <algorithm>
#include <ctime>
#include <span>

#include "runtime/events/process/threads.h"
#include "runtime/interpose/core/call.h"
#include "runtime/interpose/core/interceptor.h"
#include "runtime/interpose/libc/descriptors/order.h"
#include "runtime/interpose/libc/descriptors/uses.h"

namespace heddle::runtime {
namespace {

using std::size_t;

int after_poll(const Call& call, pollfd* descriptors, nfds_t count, int ready) {
  if (ready < 0) return ready;
  for (const pollfd& each : std::span(descriptors, count)) {
    if ((each.revents & ~POLLOUT) != 0) descriptor_order::after_receive(each.fd);
    call.read(&each);
    call.write(&each.revents);
  }
  return ready;
}

int after_select(int limit, const fd_set* readable, int ready) {
  if (ready <= 0 || readable == nullptr) return ready;
  for (int each = 0; each < limit; each++) {
    if (FD_ISSET(each, readable)) descriptor_order::after_receive(each);
  }
  return ready;
}

int after_epoll(const Call& call, int epoll, epoll_event* notices, int ready) {
  const std::span filled(notices, std::max(ready, 0));
  for (const epoll_event& each : filled) descriptor_order::after_notice(epoll, each.data.u64);
  call.write(filled.data(), filled.size_bytes());
  return ready;
}

}  // namespace

HEDDLE_INTERCEPT(int, poll, pollfd* descriptors, nfds_t count, int timeout) {
  return after_poll(Call(), descriptors, count, real::poll(descriptors, count, timeout));
}

HEDDLE_INTERCEPT_SYMBOL("__poll_chk", int, poll_chk, pollfd* descriptors, nfds_t count, int timeout,
                        size_t room) {
  return after_poll(Call(), descriptors, count, real::poll_chk(descriptors, count, timeout, room));
}

HEDDLE_INTERCEPT(int, ppoll, pollfd* descriptors, nfds_t count, const timespec* timeout,
                 const sigset_t* mask) {
  return after_poll(Call(), descriptors, count, real::ppoll(descriptors, count, timeout, mask));
}

HEDDLE_INTERCEPT_SYMBOL("__ppoll_chk", int, ppoll_chk, pollfd* descriptors, nfds_t count,
                        const timespec* timeout, const sigset_t* mask, size_t room) {
  return after_poll(Call(), descriptors, count,
                    real::ppoll_chk(descriptors, count, timeout, mask, room));
}

HEDDLE_INTERCEPT(int, select, int limit, fd_set* readable, fd_set* writable, fd_set* exceptional,
                 timeval* timeout) {
  return after_select(limit, readable,
                      real::select(limit, readable, writable, exceptional, timeout));
}

HEDDLE_INTERCEPT(int, pselect, int limit, fd_set* readable, fd_set* writable, fd_set* exceptional,
                 const timespec* timeout, const sigset_t* mask) {
  return after_select(limit, readable,
                      real::pselect(limit, readable, writable, exceptional, timeout, mask));
}

HEDDLE_INTERCEPT(int, epoll_ctl, int epoll, int operation, int descriptor, epoll_event* wanted) {
  const Call call = using_descriptor(epoll);
  descriptor_uses::use(call, descriptor);
  if (operation != EPOLL_CTL_DEL && wanted != nullptr) {
    call.read(wanted);
    descriptor_order::before_watch(epoll, descriptor, wanted->data.u64);
  }
  return real::epoll_ctl(epoll, operation, descriptor, wanted);
}

HEDDLE_INTERCEPT(int, epoll_wait, int epoll, epoll_event* notices, int room, int timeout) {
  const Call call = using_descriptor(epoll);
  return after_epoll(call, epoll, notices, real::epoll_wait(epoll, notices, room, timeout));
}

HEDDLE_INTERCEPT(int, epoll_pwait, int epoll, epoll_event* notices, int room, int timeout,
                 const sigset_t* mask) {
  const Call call = using_descriptor(epoll);
  return after_epoll(call, epoll, notices, real::epoll_pwait(epoll, notices, room, timeout, mask));
}

#if __GLIBC_PREREQ(2, 35)
HEDDLE_INTERCEPT(int, epoll_pwait2, int epoll, epoll_event* notices, int room,
                 const timespec* timeout, const sigset_t* mask) {
  const Call call = using_descriptor(epoll);
  return after_epoll(call, epoll, notices, real::epoll_pwait2(epoll, notices, room, timeout, mask));
}
#endif

}  // namespace heddle::runtime
