#include <sys/syscall.h>

#include <algorithm>
#include <cstdint>

#include "base/cpu.h"
#include "base/stack_walker.h"
#include "runtime/interpose/libc/descriptors/opening.h"
#include "runtime/interpose/libc/descriptors/order.h"
#include "runtime/interpose/libc/descriptors/uses.h"
#include "runtime/interpose/libc/memory/mappings.h"
#include "runtime/interpose/libc/process/fork.h"
#include "runtime/interpose/libc/process/sandboxes.h"
#include "runtime/interpose/libc/signals/signals.h"
#include "runtime/interpose/libc/system/system_call_events.h"

namespace heddle::runtime {
namespace {

// Older kernel headers lack it.
constexpr long landlock_restrict_self = 446;

template <class T = void>
T* as_pointer(long argument) {
  return pointer_to<T>(static_cast<Address>(argument));
}

bool forks(long number, const SystemCallArguments& arguments) {
  if (number == SYS_clone) return is_fork(arguments[0]) && arguments[1] == 0;
  if (number != SYS_clone3) return number == SYS_fork;
  const Address flags{static_cast<std::uintptr_t>(arguments[0])};
  return base::is_readable(round_down(flags, base::page_size)) &&
         is_fork(*pointer_to<std::uint64_t>(flags));
}

}  // namespace

void before_system_call(const Call& call, long number, SystemCallArguments& arguments) {
  auto& [first, second, third, fourth, fifth, sixth] = arguments;
  if (forks(number, arguments)) return before_raw_fork();
  switch (number) {
    case SYS_write:
    case SYS_pwrite64:
    case SYS_sendto:
      if (third > 0) call.read(as_pointer(second), third);
      [[fallthrough]];
    case SYS_writev:
    case SYS_sendmsg:
      descriptor_uses::use(call, first);
      return descriptor_order::before_send(first);
    case SYS_read:
    case SYS_pread64:
    case SYS_recvfrom:
    case SYS_readv:
    case SYS_recvmsg:
      return descriptor_uses::use(call, first);
    case SYS_prctl:
      if (begins_sandbox(first)) before_sandbox();
      return;
    case SYS_chroot:
    case SYS_pivot_root:
    case SYS_seccomp:
    case landlock_restrict_self:
      return before_sandbox();
    case SYS_close:
      descriptor_uses::close(call, first);
      return descriptor_order::before_close(first);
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
  if (number == SYS_fork || number == SYS_clone || number == SYS_clone3)
    after_raw_fork(result == 0);
  if (result < 0) return;
  switch (number) {
    case SYS_read:
    case SYS_pread64:
    case SYS_recvfrom:
    case SYS_getdents64:
      descriptor_order::after_receive(arguments[0]);
      call.write(as_pointer(arguments[1]), std::min(result, arguments[2]));
      break;
    case SYS_readv:
    case SYS_recvmsg:
      descriptor_order::after_receive(arguments[0]);
      break;
    case SYS_getrandom:
      call.write(as_pointer(arguments[0]), result);
      break;
    case SYS_open:
    case SYS_openat:
    case SYS_socket:
      descriptor_order::opened(result);
      break;
    case SYS_pipe:
    case SYS_pipe2:
      after_pipe(call, as_pointer<int>(arguments[0]), result);
      break;
    case SYS_eventfd2:
    case SYS_epoll_create1:
    case SYS_timerfd_create:
      descriptor_order::opened_counter(result);
      break;
    case SYS_dup:
    case SYS_dup2:
    case SYS_dup3:
      descriptor_order::duplicated(arguments[0], result);
      break;
    case SYS_accept:
    case SYS_accept4:
      descriptor_order::accepted(arguments[0], result);
      break;
    case SYS_mmap:
      after_map(call, as_pointer(result), arguments[1]);
      break;
    default:
      break;
  }
}

}  // namespace heddle::runtime
