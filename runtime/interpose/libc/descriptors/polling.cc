// Waiting for descriptors, for time, and for messages and semaphores that the kernel keeps.
#include <mqueue.h>
#include <poll.h>
#include <sys/epoll.h>
#include <sys/msg.h>
#include <sys/select.h>
#include <sys/sem.h>
#include <unistd.h>

#include <algorithm>
#include <ctime>
#include <span>

#include "runtime/events.h"
#include "runtime/interpose/core/call.h"
#include "runtime/interpose/core/interceptor.h"
#include "runtime/interpose/core/kernel_clocks.h"
#include "runtime/interpose/libc/descriptors/order.h"
#include "runtime/shuffle/pauses.h"

namespace heddle::runtime {
namespace {

using std::size_t;

void may_block(int milliseconds) {
  if (milliseconds != 0) events::about_to_block();
}

int after_poll(const Call& call, pollfd* descriptors, nfds_t count, int ready) {
  if (ready < 0) return ready;
  for (const pollfd& each : std::span(descriptors, count)) {
    if ((each.revents & ~POLLOUT) != 0) channels::after_receive(each.fd);
    call.read(&each);
    call.write(&each.revents);
  }
  return ready;
}

int after_select(int limit, const fd_set* readable, int ready) {
  if (ready <= 0 || readable == nullptr) return ready;
  for (int each = 0; each < limit; each++) {
    if (FD_ISSET(each, readable)) channels::after_receive(each);
  }
  return ready;
}

int after_epoll(const Call& call, int epoll, epoll_event* notices, int ready) {
  const std::span filled(notices, std::max(ready, 0));
  for (const epoll_event& each : filled) channels::after_notice(epoll, each.data.u64);
  call.write(filled.data(), filled.size_bytes());
  return ready;
}

// All POSIX queues share a clock: two descriptors of one queue have nothing else in common.
constexpr ClockId posix_queues = clock_for(Carrier::message_queue, UINT64_MAX);

ssize_t after_message(const Call& call, ClockId queue, const void* data, ssize_t size) {
  if (size < 0) return size;
  acquire(queue);
  call.write(data, size);
  return size;
}

template <class Operate>
int operate_on_semaphores(int set, Operate operate) {
  release(clock_for(Carrier::semaphore_set, set));
  const int result = operate();
  if (result == 0) acquire(clock_for(Carrier::semaphore_set, set));
  return result;
}

}  // namespace

HEDDLE_INTERCEPT(int, poll, pollfd* descriptors, nfds_t count, int timeout) {
  may_block(timeout);
  return after_poll(Call(), descriptors, count, real::poll(descriptors, count, timeout));
}

HEDDLE_INTERCEPT_SYMBOL("__poll_chk", int, poll_chk, pollfd* descriptors, nfds_t count, int timeout,
                        size_t room) {
  may_block(timeout);
  return after_poll(Call(), descriptors, count, real::poll_chk(descriptors, count, timeout, room));
}

HEDDLE_INTERCEPT(int, ppoll, pollfd* descriptors, nfds_t count, const timespec* timeout,
                 const sigset_t* mask) {
  events::about_to_block();
  return after_poll(Call(), descriptors, count, real::ppoll(descriptors, count, timeout, mask));
}

HEDDLE_INTERCEPT_SYMBOL("__ppoll_chk", int, ppoll_chk, pollfd* descriptors, nfds_t count,
                        const timespec* timeout, const sigset_t* mask, size_t room) {
  events::about_to_block();
  return after_poll(Call(), descriptors, count,
                    real::ppoll_chk(descriptors, count, timeout, mask, room));
}

HEDDLE_INTERCEPT(int, select, int limit, fd_set* readable, fd_set* writable, fd_set* exceptional,
                 timeval* timeout) {
  events::about_to_block();
  return after_select(limit, readable,
                      real::select(limit, readable, writable, exceptional, timeout));
}

HEDDLE_INTERCEPT(int, pselect, int limit, fd_set* readable, fd_set* writable, fd_set* exceptional,
                 const timespec* timeout, const sigset_t* mask) {
  events::about_to_block();
  return after_select(limit, readable,
                      real::pselect(limit, readable, writable, exceptional, timeout, mask));
}

HEDDLE_INTERCEPT(int, epoll_ctl, int epoll, int operation, int descriptor, epoll_event* wanted) {
  if (operation != EPOLL_CTL_DEL && wanted != nullptr) {
    Call().read(wanted);
    channels::before_watch(epoll, descriptor, wanted->data.u64);
  }
  return real::epoll_ctl(epoll, operation, descriptor, wanted);
}

HEDDLE_INTERCEPT(int, epoll_wait, int epoll, epoll_event* notices, int room, int timeout) {
  may_block(timeout);
  return after_epoll(Call(), epoll, notices, real::epoll_wait(epoll, notices, room, timeout));
}

HEDDLE_INTERCEPT(int, epoll_pwait, int epoll, epoll_event* notices, int room, int timeout,
                 const sigset_t* mask) {
  may_block(timeout);
  return after_epoll(Call(), epoll, notices,
                     real::epoll_pwait(epoll, notices, room, timeout, mask));
}

#if __GLIBC_PREREQ(2, 35)
HEDDLE_INTERCEPT(int, epoll_pwait2, int epoll, epoll_event* notices, int room,
                 const timespec* timeout, const sigset_t* mask) {
  events::about_to_block();
  return after_epoll(Call(), epoll, notices,
                     real::epoll_pwait2(epoll, notices, room, timeout, mask));
}
#endif

HEDDLE_INTERCEPT(unsigned, sleep, unsigned seconds) {
  events::about_to_block();
  const shuffle::TimedWait timed;
  return real::sleep(seconds);
}

HEDDLE_INTERCEPT(int, usleep, useconds_t microseconds) {
  events::about_to_block();
  const shuffle::TimedWait timed;
  return real::usleep(microseconds);
}

HEDDLE_INTERCEPT(int, nanosleep, const timespec* duration, timespec* left) {
  events::about_to_block();
  const shuffle::TimedWait timed;
  return real::nanosleep(duration, left);
}

HEDDLE_INTERCEPT(int, clock_nanosleep, clockid_t clock, int flags, const timespec* time,
                 timespec* left) {
  events::about_to_block();
  const shuffle::TimedWait timed;
  return real::clock_nanosleep(clock, flags, time, left);
}

HEDDLE_INTERCEPT(int, mq_send, mqd_t queue, const char* data, size_t size, unsigned priority) {
  Call().read(data, size);
  release(posix_queues);
  return real::mq_send(queue, data, size, priority);
}

HEDDLE_INTERCEPT(int, mq_timedsend, mqd_t queue, const char* data, size_t size, unsigned priority,
                 const timespec* deadline) {
  Call().read(data, size);
  release(posix_queues);
  return real::mq_timedsend(queue, data, size, priority, deadline);
}

HEDDLE_INTERCEPT(ssize_t, mq_receive, mqd_t queue, char* data, size_t room, unsigned* priority) {
  return after_message(Call(), posix_queues, data, real::mq_receive(queue, data, room, priority));
}

HEDDLE_INTERCEPT(ssize_t, mq_timedreceive, mqd_t queue, char* data, size_t room, unsigned* priority,
                 const timespec* deadline) {
  return after_message(Call(), posix_queues, data,
                       real::mq_timedreceive(queue, data, room, priority, deadline));
}

// The text of a System V message follows its type.
HEDDLE_INTERCEPT(int, msgsnd, int queue, const void* message, size_t size, int flags) {
  Call().read(message, sizeof(long) + size);
  release(clock_for(Carrier::message_queue, queue));
  return real::msgsnd(queue, message, size, flags);
}

HEDDLE_INTERCEPT(ssize_t, msgrcv, int queue, void* message, size_t room, long type, int flags) {
  return after_message(Call(), clock_for(Carrier::message_queue, queue),
                       static_cast<long*>(message) + 1,
                       real::msgrcv(queue, message, room, type, flags));
}

HEDDLE_INTERCEPT(int, semop, int set, sembuf* operations, size_t count) {
  return operate_on_semaphores(set, [=] { return real::semop(set, operations, count); });
}

HEDDLE_INTERCEPT(int, semtimedop, int set, sembuf* operations, size_t count,
                 const timespec* timeout) {
  return operate_on_semaphores(set,
                               [=] { return real::semtimedop(set, operations, count, timeout); });
}

}  // namespace heddle::runtime
