#include <sys/syscall.h>

#include "runtime/interpose/libc/descriptors/opening.h"
#include "runtime/interpose/libc/descriptors/order.h"
#include "runtime/interpose/libc/memory/mappings.h"
#include "runtime/interpose/libc/signals/signals.h"
#include "runtime/interpose/libc/system/system_call_events.h"

namespace heddle::runtime {
namespace {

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
      return descriptor_order::before_send(first);
    case SYS_close:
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
  switch (number) {
    case SYS_read:
    case SYS_readv:
      descriptor_order::after_receive(arguments[0]);
      break;
    case SYS_pipe2:
      after_pipe(call, as_pointer<int>(arguments[0]), result);
      break;
    case SYS_eventfd2:
    case SYS_epoll_create1:
    case SYS_timerfd_create:
      descriptor_order::opened_counter(result);
      break;
    case SYS_dup:
    case SYS_dup3:
      descriptor_order::duplicated(arguments[0], result);
      break;
    case SYS_accept4:
      descriptor_order::accepted(arguments[0], result);
      break;
    case SYS_mmap:
      after_map(as_pointer(result), arguments[1]);
      break;
    default:
      break;
  }
}

}  // namespace heddle::runtime
