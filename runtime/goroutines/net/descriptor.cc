#include "runtime/goroutines/net/descriptor.h"

#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

#include <sys/epoll.h>
#include "base/arena.h"
#include "base/lock.h"
#include "base/system_call.h"
#include "runtime/events/accesses.h"
#include "runtime/events/order.h"
#include "runtime/goroutines/net/poller.h"
#include "runtime/goroutines/scheduler/process/start.h"
#include "runtime/goroutines/scheduler/running/scope.h"
#include "runtime/goroutines/scheduler/state/phase.h"
#include "runtime/goroutines/scheduler/state/polling.h"
#include "runtime/goroutines/scheduler/state/worker.h"
#include "runtime/goroutines/sync/wait_queue.h"

namespace heddle::goroutines {
namespace {

using detail::Descriptor;
using detail::Direction;

constexpr std::size_t closed = 1;
constexpr std::size_t one_user = 2;

constinit SpinLock<base::LockRank::goroutine_pools> lock;
constinit Descriptor* free_descriptors = nullptr;

Descriptor& take_record() {
  const Scope scope;
  const base::Hold hold(lock);
  if (free_descriptors == nullptr) return *base::create<Descriptor>();
  return *std::exchange(free_descriptors, free_descriptors->next_free);
}

void give_record(Descriptor& descriptor) {
  HEDDLE_DEBUG_CHECK(descriptor.users < one_user);
  const Scope scope;
  const base::Hold hold(lock);
  descriptor.next_free = std::exchange(free_descriptors, &descriptor);
}

// Call it after changing what the waiters look at.
void wake_waiters(Descriptor::Side& side) {
  if (!side.has_waiters) return;
  const Scope scope;
  WaitQueue queue(&side);
  side.has_waiters = false;
  queue.wake_all();
}

void wait_for_users(Descriptor& descriptor) {
  while (descriptor.users != closed) {
    const Scope scope;
    Waiter waiter(&descriptor.users);
    WaitQueue queue(&descriptor.users);
    if (descriptor.users != closed) queue.wait(waiter, WaitReason::io);
  }
}

void remove_path(int file) {
  detail::SocketAddress address{};
  address.size = sizeof address.bytes - 1;
  base::system_call(SYS_getsockname, file, address.bytes, &address.size);
  const unsigned char* path = address.bytes + offsetof(sockaddr_un, sun_path);
  if (*path != '\0') base::system_call(SYS_unlink, path);
}

void close_file(Descriptor& descriptor) {
  if ((descriptor.users & closed) != 0) return;
  events::release(&descriptor.users);
  if ((descriptor.users.fetch_or(closed) & closed) != 0) return;
  for (Descriptor::Side& side : descriptor.sides) wake_waiters(side);
  wait_for_users(descriptor);
  // The child of a fork shares the poller and the path with its parent.
  if (is_scheduler_running) {
    unwatch_file(descriptor.file);
    if (descriptor.removes_path) remove_path(descriptor.file);
  }
  const events::Unchecked unchecked;
  ::close(descriptor.file);
}

}  // namespace

detail::Opened open_descriptor(int file, Descriptor::Kind kind) {
  start_scheduler();
  Descriptor& descriptor = take_record();
  events::forget(range_of(&descriptor, sizeof descriptor));
  descriptor.file = file;
  descriptor.kind = kind;
  descriptor.removes_path = false;
  descriptor.saw_exception = false;
  descriptor.references = 1;
  descriptor.users = 0;
  descriptor.drained_at = 0;
  for (Descriptor::Side& side : descriptor.sides) side.deadline = Instant::never;
  const int error = watch_file(file, descriptor);
  if (error == 0) return {&descriptor, 0};
  give_record(descriptor);
  return {nullptr, error};
}

void note_events(Descriptor& descriptor, std::uint32_t events) {
  constexpr std::uint32_t failed = EPOLLHUP | EPOLLERR;
  constexpr std::uint32_t exceptional = failed | EPOLLRDHUP | EPOLLPRI;
  if ((events & exceptional) != 0) descriptor.saw_exception = true;
  const auto signal = [&](Direction direction, std::uint32_t mask) {
    if ((events & mask) == 0) return;
    descriptor.side(direction).events++;
    wake_waiters(descriptor.side(direction));
  };
  signal(Direction::read, EPOLLIN | exceptional);
  signal(Direction::write, EPOLLOUT | failed);
}

void interrupt_writers(void* descriptor) {
  Descriptor::Side& side = static_cast<Descriptor*>(descriptor)->side(Direction::write);
  side.deadline = Instant::long_ago;
  wake_waiters(side);
}

Use::Use(Descriptor* descriptor) : descriptor_(descriptor) {
  if (descriptor == nullptr) return;
  for (std::size_t seen = descriptor->users; (seen & closed) == 0;) {
    if (descriptor->users.compare_exchange_weak(seen, seen + one_user)) return;
  }
  events::acquire(&descriptor->users);
  descriptor_ = nullptr;
}

Use::~Use() {
  if (descriptor_ == nullptr || (descriptor_->users -= one_user) != closed) return;
  const Scope scope;
  WaitQueue(&descriptor_->users).wake_all();
}

int obstacle_to(Descriptor& descriptor, Direction direction) {
  if ((descriptor.users & closed) != 0) {
    events::acquire(&descriptor.users);
    return EBADF;
  }
  const Descriptor::Side& side = descriptor.side(direction);
  const Instant deadline = side.deadline;
  if (deadline == Instant::never || deadline > now()) return 0;
  events::acquire(&side.deadline);  // Setting a deadline is starting a timer.
  return ETIMEDOUT;
}

void wait_for_event(Descriptor& descriptor, Direction direction, std::uint64_t seen) {
  Descriptor::Side& side = descriptor.side(direction);
  const Instant deadline = side.deadline;
  const Scope scope;
  const NetworkWait counted;
  Waiter waiter(&side, deadline);
  WaitQueue queue(&side);
  side.has_waiters = true;
  if (side.events == seen && side.deadline == deadline && (descriptor.users & closed) == 0) {
    queue.wait(waiter, WaitReason::io);
  }
}

}  // namespace heddle::goroutines

namespace heddle::detail {

using namespace goroutines;  // NOLINT(google-build-using-namespace)

void retain(Descriptor* descriptor) noexcept { descriptor->references++; }

void release(Descriptor* descriptor) noexcept {
  if (--descriptor->references > 0) return;
  close_file(*descriptor);
  give_record(*descriptor);
}

// A goroutine that it wakes may destroy the handle that it was called through.
void close(Descriptor* descriptor) noexcept {
  if (descriptor == nullptr) return;
  retain(descriptor);
  close_file(*descriptor);
  release(descriptor);
}

void set_deadline(Descriptor* descriptor, Direction direction, std::int64_t deadline) noexcept {
  if (descriptor == nullptr) return;
  Descriptor::Side& side = descriptor->side(direction);
  events::release(&side.deadline);
  side.deadline = instant_at(deadline);
  wake_waiters(side);
}

int file_of(const Descriptor* descriptor) noexcept {
  return descriptor == nullptr || (descriptor->users & closed) != 0 ? -1 : descriptor->file;
}

}  // namespace heddle::detail
