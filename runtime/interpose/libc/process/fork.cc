// fork and its variants.
#include <pthread.h>
#include <unistd.h>
#include <atomic>

#include "runtime/events/process/lifetime.h"
#include "runtime/interpose/core/address_lock.h"
#include "runtime/interpose/core/interceptor.h"
#include "runtime/interpose/core/process.h"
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

#if __GLIBC_PREREQ(2, 34)
// The one fork that runs no handlers.
HEDDLE_INTERCEPT(pid_t, _Fork) {
  events::before_fork();
  const pid_t child = real::_Fork();
  child == 0 ? resume_in_child() : events::after_fork_in_parent();
  return child;
}
#endif

}  // namespace heddle::runtime
