// io_uring, through liburing.
//
// Each batch of submissions is a fiber that stands for the kernel. It begins with what the
// submitter has done, accesses the buffers, and releases the tail of the completion queue.
// liburing's inline functions load that tail with an acquire, and the replacements below do the
// same for the others. A program that touches a buffer before it has looked for completions
// therefore races with it.
#include <linux/io_uring.h>
#include <sys/socket.h>
#include <sys/uio.h>

#include <array>
#include <atomic>
#include <cstdint>
#include <span>
#include <string_view>

#include "base/cpu.h"
#include "base/stack_walker.h"
#include "runtime/events/accesses.h"
#include "runtime/events/order.h"
#include "runtime/events/process/threads.h"
#include "runtime/events/tasks.h"
#include "runtime/interpose/core/model.h"
#include "runtime/interpose/libc/descriptors/order.h"
#include "runtime/interpose/prebuilt/modelling.h"
#include "runtime/interpose/prebuilt/replacement.h"

namespace heddle::runtime {

constexpr const char* liburing = "liburing.so.2";

// struct io_uring, whose layout is part of the library's ABI.
struct Ring {
  std::array<unsigned*, 2> submission_ends;
  unsigned* submission_mask;
  std::array<void*, 4> other_submission_pointers;
  io_uring_sqe* entries;
  unsigned first_unsubmitted;
  unsigned end_of_unsubmitted;
  std::array<std::uint64_t, 4> rest_of_submission_queue;
  unsigned* completion_head;
  unsigned* completion_tail;
  std::array<std::uint64_t, 9> rest_of_completion_queue;
  unsigned flags;
};

namespace {

// Older kernel headers lack these.
constexpr unsigned has_wide_entries = 1 << 10;
constexpr std::uint8_t message_to_ring = 40;
constexpr std::uint8_t send_without_copy = 47;
constexpr std::uint8_t send_message_without_copy = 48;

// The ring that such a message goes to is not known here, so from then on every call is a crossing.
constinit std::atomic<bool> has_messaged_a_ring = false;

using Access = void(AddressRange range, events::Origin origin);

void access_buffer(Access* access, const io_uring_sqe& entry, events::Origin origin) {
  if (entry.addr != 0) access({.begin = Address{entry.addr}, .size = entry.len}, origin);
}

// The kernel answers a bad address with an error, so this must not fault on one.
template <class T>
std::span<const T> array_at(const void* first, std::size_t count) {
  constexpr std::size_t most_elements = 1024;
  const auto is_readable = [](Address byte) {
    return base::is_readable(round_down(byte, base::page_size));
  };
  if (count == 0 || count > most_elements || !is_readable(address_of(first)) ||
      !is_readable(address_of(first) + (count * sizeof(T)) - 1)) {
    return {};
  }
  return {static_cast<const T*>(first), count};
}

void access_vector(Access* access, const void* parts, std::size_t count, events::Origin origin) {
  for (const iovec& part : array_at<iovec>(parts, count)) {
    access(range_of(part.iov_base, part.iov_len), origin);
  }
}

void access_message(Access* access, const io_uring_sqe& entry, events::Origin origin) {
  for (const msghdr& message : array_at<msghdr>(pointer_to(Address{entry.addr}), 1)) {
    access_vector(access, message.msg_iov, message.msg_iovlen, origin);
  }
}

enum class Direction : std::uint8_t { none, in, out };

// Returns which way the operation passes data through its descriptor.
Direction access_buffers(const io_uring_sqe& entry, events::Origin origin) {
  if ((entry.flags & IOSQE_BUFFER_SELECT) != 0) return Direction::in;
  const void* const parts = pointer_to(Address{entry.addr});
  switch (entry.opcode) {
    case IORING_OP_READ:
    case IORING_OP_READ_FIXED:
    case IORING_OP_RECV:
      return access_buffer(events::write, entry, origin), Direction::in;
    case IORING_OP_READV:
      return access_vector(events::write, parts, entry.len, origin), Direction::in;
    case IORING_OP_RECVMSG:
      return access_message(events::write, entry, origin), Direction::in;
    case IORING_OP_POLL_ADD:
    case IORING_OP_ACCEPT:
      return Direction::in;
    case IORING_OP_WRITE:
    case IORING_OP_WRITE_FIXED:
    case IORING_OP_SEND:
    case send_without_copy:
      return access_buffer(events::read, entry, origin), Direction::out;
    case IORING_OP_WRITEV:
      return access_vector(events::read, parts, entry.len, origin), Direction::out;
    case IORING_OP_SENDMSG:
    case send_message_without_copy:
      return access_message(events::read, entry, origin), Direction::out;
    default:
      return Direction::none;
  }
}

void submit(const Call& call, const Ring& ring, const io_uring_sqe& entry) {
  if (entry.opcode == message_to_ring) has_messaged_a_ring = true;
  if ((entry.flags & IOSQE_IO_DRAIN) != 0) events::acquire(ring.completion_tail);
  const Direction direction = access_buffers(entry, call.origin());
  if ((entry.flags & IOSQE_FIXED_FILE) != 0) return;
  if (direction == Direction::in)
    descriptor_order::forward_receipts(entry.fd, ring.completion_tail);
  if (direction == Direction::out) descriptor_order::before_send(entry.fd);
}

void before_submitting(const Call& call, const Ring& ring) {
  if (ring.first_unsubmitted == ring.end_of_unsubmitted) return;
  constexpr std::size_t stack_size = 4096;
  events::Task* const submitter = events::current_task();
  events::Task* const kernel = events::fiber_created(stack_size, call.origin());
  events::task_named(kernel, "io_uring");
  events::switch_to_task(kernel);
  const unsigned width = (ring.flags & has_wide_entries) != 0 ? 2 : 1;
  for (unsigned index = ring.first_unsubmitted; index != ring.end_of_unsubmitted; index++) {
    submit(call, ring, ring.entries[std::size_t{index & *ring.submission_mask} * width]);
  }
  events::release(ring.completion_tail);
  events::switch_to_task(submitter);
  events::detach_task(kernel);
}

}  // namespace

// Each takes up to five integers or pointers.
#define HEDDLE_REPLACE_RING(name, submits, reaps)                                            \
  HEDDLE_REPLACE(liburing, int, name, Ring* ring, long second, long third, long fourth,      \
                 long fifth) {                                                               \
    return use_ring(Call(), real::name, submits, reaps, ring, second, third, fourth, fifth); \
  }                                                                                          \
  static_assert(true)

template <class Function, class... Arguments>
static int use_ring(const Call& call, Replaced<Function>& function, bool submits, bool reaps,
                    Ring* ring, Arguments... arguments) {
  if (submits) before_submitting(call, *ring);
  if (has_messaged_a_ring) cross(function);
  const int result = function(ring, arguments...);
  if (has_messaged_a_ring) cross(function);
  if (reaps) events::acquire(ring->completion_tail);
  return result;
}

HEDDLE_REPLACE_RING(io_uring_submit, true, false);
HEDDLE_REPLACE_RING(io_uring_submit_and_wait, true, true);
HEDDLE_REPLACE_RING(io_uring_submit_and_wait_timeout, true, true);
HEDDLE_REPLACE_RING(io_uring_submit_and_get_events, true, true);
HEDDLE_REPLACE_RING(__io_uring_get_cqe, false, true);
HEDDLE_REPLACE_RING(io_uring_peek_batch_cqe, false, true);
HEDDLE_REPLACE_RING(io_uring_wait_cqes, false, true);
HEDDLE_REPLACE_RING(io_uring_wait_cqe_timeout, false, true);

// Whatever was in flight has been cancelled.
HEDDLE_REPLACE(liburing, void, io_uring_queue_exit, Ring* ring) {
  events::acquire(ring->completion_tail);
  real::io_uring_queue_exit(ring);
}

namespace {

constexpr auto sonames = std::to_array<std::string_view>({liburing});

bool is_opaque(std::string_view /*soname*/, std::string_view function) {
  return function != "io_uring_get_sqe";
}

}  // namespace

HEDDLE_MODEL(.libraries = sonames, .is_opaque = is_opaque);

}  // namespace heddle::runtime
