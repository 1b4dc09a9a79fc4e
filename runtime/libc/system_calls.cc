// syscall(), by which futures, latches and atomic::wait sleep, and some programs do everything.
#include "runtime/libc/system_calls.h"

#include <linux/futex.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <cerrno>
#include <cstdarg>

#include "runtime/libc/interceptor.h"
#include "runtime/libc/process.h"

namespace heddle::runtime {
namespace {

bool is_futex_wait(long number, long operation) {
  const int command = static_cast<int>(operation) & FUTEX_CMD_MASK;
  return number == SYS_futex && (command == FUTEX_WAIT || command == FUTEX_WAIT_BITSET);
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
  if constexpr (events::checks_races) before_system_call(call, number, arguments);
  const events::Wait wait(is_futex_wait(number, second));
  const long result = real::syscall(number, first, second, third, fourth, fifth, sixth);
  if (result != -1 || errno != EAGAIN) wait.end();
  if constexpr (events::checks_races) {
    if (result != -1) after_system_call(call, number, arguments, result);
  }
  return result;
}

}  // namespace heddle::runtime
