// The calls after which a process may be unable to start the symbolizer. One that is already
// running keeps its rights. system_call_events.cc has the same for syscall().
#include <sched.h>
#include <sys/prctl.h>
#include <sys/resource.h>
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

// The new user may be unable to read the program.
HEDDLE_INTERCEPT(int, setuid, uid_t user) {
  if (user != geteuid()) before_sandbox();
  return real::setuid(user);
}

HEDDLE_INTERCEPT(int, setresuid, uid_t actual, uid_t effective, uid_t saved) {
  if (effective != geteuid()) before_sandbox();
  return real::setresuid(actual, effective, saved);
}

HEDDLE_INTERCEPT(int, setrlimit, int resource, const rlimit* limit) {
  constexpr rlim_t too_few = 16;
  if ((resource == RLIMIT_NOFILE || resource == RLIMIT_NPROC) && limit != nullptr &&
      limit->rlim_cur < too_few)
    before_sandbox();
  return real::setrlimit(resource, limit);
}
HEDDLE_INTERCEPT_ALIAS(setrlimit64, setrlimit);

HEDDLE_INTERCEPT(int, unshare, int flags) {
  if ((flags & CLONE_NEWNS) != 0) before_sandbox();
  return real::unshare(flags);
}

}  // namespace heddle::runtime
