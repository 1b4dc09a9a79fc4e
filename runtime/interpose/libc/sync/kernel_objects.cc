// Message queues, and the semaphores of System V.
#include <mqueue.h>
#include <sys/msg.h>
#include <sys/sem.h>
#include <cstddef>
#include <cstdint>

#include "runtime/interpose/core/call.h"
#include "runtime/interpose/core/interceptor.h"
#include "runtime/interpose/core/kernel_clocks.h"

namespace heddle::runtime {
namespace {

using std::size_t;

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
