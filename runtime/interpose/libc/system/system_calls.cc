// syscall(), by which futures, latches and atomic::wait sleep, and some programs do everything.
#include <linux/futex.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <cerrno>
#include <cstdarg>

#include "runtime/events/waits.h"
#include "runtime/interpose/core/call.h"
#include "runtime/interpose/core/interceptor.h"
#include "runtime/interpose/libc/process/exit.h"
#include "runtime/interpose/libc/system/system_call_events.h"
#include "runtime/shuffle/pauses.h"

namespace heddle::runtime {
namespace {

bool is_futex(long number, long operation, int plain, int with_bitset) {
  const int command = static_cast<int>(operation) & FUTEX_CMD_MASK;
  return number == SYS_futex && (command == plain || command == with_bitset);
}

}  // namespace

HEDDLE_INTERCEPT(long, syscall, long number, ...) {
  const Call call;
  SystemCallArguments arguments{};
  va_list rest;
  va_start(rest, number);
  for (long& each : arguments) each = va_arg(rest, long);
  va_end(rest);

  auto& [first, second, third, fourth, fifth, sixth] = arguments;
  if (number == SYS_exit_group) first = final_status(static_cast<int>(first));
  if (events::checks_races()) before_system_call(call, number, arguments);
  const auto* futex = reinterpret_cast<const void*>(first);
  if (is_futex(number, second, FUTEX_WAKE, FUTEX_WAKE_BITSET)) events::waking(futex);
  const bool waits = is_futex(number, second, FUTEX_WAIT, FUTEX_WAIT_BITSET);
  const shuffle::TimedWait timed(waits && fourth != 0);
  const events::Wait wait(waits ? events::WaitReason::sync : events::WaitReason::system_call,
                          address_of(futex));
  const long result = real::syscall(number, first, second, third, fourth, fifth, sixth);
  if (waits && (result != -1 || errno != EAGAIN)) {
    wait.end(result);
  } else {
    events::Wait::cancel();
  }
  if (events::checks_races()) after_system_call(call, number, arguments, result);
  return result;
}

}  // namespace heddle::runtime
