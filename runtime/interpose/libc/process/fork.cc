// fork and its variants.
#include <pthread.h>
#include <sched.h>
#include <unistd.h>
#include <atomic>
#include <cerrno>
#include <cstdarg>

#include "runtime/events/process/lifetime.h"
#include "runtime/interpose/core/address_lock.h"
#include "runtime/interpose/core/interceptor.h"
#include "runtime/interpose/core/process.h"
#include "runtime/interpose/libc/process/exit.h"
#include "runtime/interpose/libc/process/fork.h"
#include "runtime/interpose/libc/signals/signals.h"
#include "runtime/shuffle/pauses.h"

namespace heddle::runtime {

// glibc exports these without declaring them.
[[gnu::visibility("default")]] void lock_stream_list() asm("_IO_list_lock");
[[gnu::visibility("default")]] void unlock_stream_list() asm("_IO_list_unlock");
[[gnu::visibility("default")]] void reset_stream_list_lock() asm("_IO_list_resetlock");

namespace {

constinit std::atomic<bool> watches_forks = false;
constinit thread_local unsigned raw_forks = 0;

void resume_in_child() {
  note_fork();
  if (shuffle::is_on()) shuffle::forget_other_threads();
  if (events::checks_races()) AddressLock::forget_other_threads();
  forget_deferred_signals();
  events::after_fork_in_child();
}

}  // namespace

// fork takes the lock of stdio's list after its handlers. The holder may be waiting for malloc, so
// the lock is taken first, while the engine still runs.
void watch_forks() {
  if (watches_forks.exchange(true)) return;
  pthread_atfork(events::before_fork, events::after_fork_in_parent, resume_in_child);
  pthread_atfork(lock_stream_list, unlock_stream_list, reset_stream_list_lock);
}

bool is_fork(std::uint64_t flags) { return (flags & (CLONE_VM | CLONE_SETTLS)) == 0; }

void before_raw_fork() {
  if (raw_forks++ == 0) events::before_fork();
}

void after_raw_fork(bool is_child) {
  if (raw_forks == 0) return;
  if (--raw_forks > 0) return;
  const int saved_errno = errno;
  is_child ? resume_in_child() : events::after_fork_in_parent();
  errno = saved_errno;
}

// pthread_atfork calls this. The first handlers to be registered stop their threads last, so no
// other library's handler can wait for a thread that ours have stopped.
HEDDLE_INTERCEPT_SYMBOL("__register_atfork", int, register_atfork, void (*before)(),
                        void (*in_parent)(), void (*in_child)(), void* library) {
  watch_forks();
  return real::register_atfork(before, in_parent, in_child, library);
}

HEDDLE_INTERCEPT(pid_t, fork) {
  const pid_t child = real::fork();
  if (child == 0) events::restart_in_child();
  return child;
}

HEDDLE_INTERCEPT(int, daemon, int keeps_directory, int keeps_streams) {
  const int result = real::daemon(keeps_directory, keeps_streams);
  if (result == 0) events::restart_in_child();
  return result;
}

HEDDLE_INTERCEPT(pid_t, _Fork) {
  before_raw_fork();
  const pid_t child = real::_Fork();
  after_raw_fork(child == 0);
  return child;
}

// The child gets a copy of the caller's stack too, and finds `start` there.
HEDDLE_INTERCEPT(int, clone, int (*function)(void*), void* stack, int flags, void* argument, ...) {
  va_list rest;
  va_start(rest, argument);
  void* const parent_id = va_arg(rest, void*);
  void* const storage = va_arg(rest, void*);
  void* const child_id = va_arg(rest, void*);
  va_end(rest);
  if (!is_fork(flags) || function == nullptr) {
    return real::clone(function, stack, flags, argument, parent_id, storage, child_id);
  }
  struct Start {
    int (*function)(void*);
    void* argument;
  } start{.function = function, .argument = argument};
  const auto run = [](void* copy) {
    const Start& given = *static_cast<Start*>(copy);
    after_raw_fork(true);
    return final_status(given.function(given.argument));
  };
  before_raw_fork();
  const int child = real::clone(run, stack, flags, &start, parent_id, storage, child_id);
  after_raw_fork(false);
  return child;
}
HEDDLE_INTERCEPT_ALIAS(__clone, clone);

}  // namespace heddle::runtime
