// A file that the poller watches.
//
// A descriptor is open, then closed with users left, then closed without. Closing sets a bit in
// `users`, after which no use begins. Only the thread that set it closes the file, once the last
// user has gone, so the number is never mistaken for a later file's.
//
// A side counts the poller's events. An operation reads the count, makes its system call, sets
// `has_waiters` under the WaitQueue, and waits only if the count, the deadline and the bit are
// still the same. Whoever changes one of those reads `has_waiters` afterwards, so one sees the
// other.
//
// Records are reused only as descriptors, since the poller may hold an old event. Such an event
// causes one more attempt, and nothing else.
//
// The program's data moves through libc's functions, outside the runtime. A race engine intercepts
// those, and so checks the buffers and orders a write before the read that gets it.
#pragma once

#include <heddle/detail/abi.h>

#include <array>
#include <atomic>
#include <cerrno>

#include "runtime/goroutines/scheduler/support/clock.h"
#include "runtime/goroutines/scheduler/support/relaxed.h"
#include "runtime/goroutines/scheduler/support/spin_lock.h"

struct heddle::detail::Descriptor {
  enum class Kind : std::uint8_t { other, socket, tcp_connection };

  struct Side {
    std::atomic<std::uint64_t> events = 1;
    std::atomic<goroutines::Instant> deadline = goroutines::Instant::never;
    std::atomic<bool> has_waiters = false;
  };

  Side& side(Direction direction) { return sides[static_cast<std::size_t>(direction)]; }

  int file = -1;
  Kind kind = Kind::other;
  bool removes_path = false;                // A Unix listener's, on closing.
  std::atomic<bool> saw_exception = false;  // The end of the stream, an error or urgent data.
  std::uint32_t write_lock = 0;
  std::atomic<std::size_t> references = 0;
  std::atomic<std::size_t> users = 0;             // Twice their number, plus one once it is closed.
  goroutines::Relaxed<std::uint64_t> drained_at;  // The count of events before the last short read.
  std::array<Side, 2> sides;
  Descriptor* next_free = nullptr;
};

namespace heddle::goroutines {

// Takes over a non-blocking file, unless it fails.
detail::Opened open_descriptor(int file, detail::Descriptor::Kind kind);

// From the poller.
void note_events(detail::Descriptor& descriptor, std::uint32_t events);

// Moves the write deadline of a Descriptor into the past, without any order.
void interrupt_writers(void* descriptor);

// Keeps the file open. False if the descriptor is null or closed.
class [[nodiscard]] Use {
 public:
  explicit Use(detail::Descriptor* descriptor);
  Use(const Use&) = delete;
  Use& operator=(const Use&) = delete;
  ~Use();

  explicit operator bool() const { return descriptor_ != nullptr; }

 private:
  detail::Descriptor* descriptor_;
};

// EBADF or ETIMEDOUT if an operation must not go on; else 0.
int obstacle_to(detail::Descriptor& descriptor, detail::Direction direction);

// Returns when the side's count of events is not `seen`, or there may be an obstacle.
void wait_for_event(detail::Descriptor& descriptor, detail::Direction direction,
                    std::uint64_t seen);

// The result of a call of libc's, or its error negated. It is not inlined, since a compiler would
// keep the address of errno while the goroutine moves to another thread.
template <class Call>
[[gnu::noinline]] long result_of(Call call) {
  const long result = call();
  return result < 0 ? -errno : result;
}

// Repeats `attempt`, which is given the count of events and returns as result_of() does, until it
// would not block. It needs a Use.
template <class Attempt>
long when_ready(detail::Descriptor& descriptor, detail::Direction direction, Attempt attempt) {
  while (true) {
    if (const int error = obstacle_to(descriptor, direction)) return -error;
    const std::uint64_t seen = descriptor.side(direction).events;
    const long result = attempt(seen);
    if (result == -EAGAIN) {
      wait_for_event(descriptor, direction, seen);
    } else if (result != -EINTR) {
      return result;
    }
  }
}

}  // namespace heddle::goroutines
