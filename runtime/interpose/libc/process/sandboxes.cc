// The calls after which a process may be unable to start the symbolizer. One that is already
// running keeps its rights. system_call_events.cc has the same for syscall().
#include <sched.h>
#include <sys/prctl.h>
#include <unistd.h>

#include <cstdarg>

#include "runtime/events/process/lifetime.h"
#include "runtime/interpose/core/interceptor.h"
#include "runtime/interpose/core/process.h"
#include "runtime/interpose/libc/process/sandboxes.h"

namespace heddle::runtime {

void before_sandbox() {
  if (!is_borrowing_memory()) events::sandbox_coming();
}

// A filter or a ruleset needs the first, unless the process is privileged.
bool begins_sandbox(int option) {
  return option == PR_SET_NO_NEW_PRIVS || option == PR_SET_SECCOMP;
}

HEDDLE_INTERCEPT(int, prctl, int option, ...) {
  va_list rest;
  va_start(rest, option);
  const long second = va_arg(rest, long);
  const long third = va_arg(rest, long);
  const long fourth = va_arg(rest, long);
  const long fifth = va_arg(rest, long);
  va_end(rest);
  if (begins_sandbox(option)) before_sandbox();
  return real::prctl(option, second, third, fourth, fifth);
}

HEDDLE_INTERCEPT(int, chroot, const char* path) {
  before_sandbox();
  return real::chroot(path);
}

HEDDLE_INTERCEPT(int, unshare, int flags) {
  if ((flags & CLONE_NEWNS) != 0) before_sandbox();
  return real::unshare(flags);
}

}  // namespace heddle::runtime
