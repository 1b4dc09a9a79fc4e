// Start-up, exit and fork.
#include "runtime/interpose/core/process.h"

#include <pthread.h>
#include <sys/auxv.h>
#include <sys/wait.h>
#include <unistd.h>

#include <atomic>
#include <cstdlib>

#include "base/fatal.h"
#include "base/host.h"
#include "runtime/events.h"
#include "runtime/interpose/core/address_lock.h"
#include "runtime/interpose/core/call.h"
#include "runtime/interpose/core/interceptor.h"
#include "runtime/interpose/core/loaded_libraries.h"
#include "runtime/interpose/libc/descriptors/order.h"
#include "runtime/interpose/libc/memory/allocator.h"
#include "runtime/interpose/libc/signals/signals.h"
#include "runtime/interpose/libc/threads/thread_table.h"
#include "runtime/interpose/libc/threads/threads.h"
#include "runtime/shuffle/pauses.h"

// glibc exports these without declaring them.
void lock_stream_list() asm("_IO_list_lock");
void unlock_stream_list() asm("_IO_list_unlock");
void reset_stream_list_lock() asm("_IO_list_resetlock");

// Defined in a program that includes <heddle/pprof.h>.
[[gnu::weak, gnu::visibility("default")]] extern bool uses_pprof asm("__heddle_uses_pprof");

namespace heddle::runtime {

constinit bool is_standing_aside = false;
constinit unsigned fork_depth = 0;

namespace {

constinit pid_t process_id = 0;
constinit std::atomic<bool> watches_forks = false;
constinit std::atomic<int> quick_exit_status = 0;

void stop_for_fork() { events::before_fork(); }

void resume_in_child() {
  process_id = getpid();
  fork_depth++;
  if (shuffle::is_on()) shuffle::forget_other_threads();
  if constexpr (events::checks_races) AddressLock::forget_other_threads();
  forget_deferred_signals();
  events::after_fork_in_child();
}

// fork takes the lock of stdio's list after its handlers. The holder may be waiting for malloc, so
// the lock is taken first, while the engine still runs.
void watch_forks() {
  if (watches_forks.exchange(true)) return;
  pthread_atfork(stop_for_fork, events::after_fork_in_parent, resume_in_child);
  pthread_atfork(lock_stream_list, unlock_stream_list, reset_stream_list_lock);
}

// Registered first, so it runs after every other handler and destructor. glibc lets a handler call
// exit again, and goes on to flush the streams.
void finish_at_exit(int status, void* /*argument*/) {
  shuffle::point(pc_of(__builtin_return_address(0)));
  const int wanted = final_status(status);
  if (wanted != status) std::exit(wanted);
}

void finish_at_quick_exit() { base::exit_now(final_status(quick_exit_status)); }

// libc has not set `environ` yet when .preinit_array runs.
char** initial_environment() {
  auto* words = static_cast<char**>(initial_stack);
  const auto argument_count = reinterpret_cast<std::size_t>(words[0]);
  return words + 1 + argument_count + 1;
}

void start_profilers() {
  const base::Host host{
      .interceptors = range_of(&first_interceptor,
                               address_of(&end_of_interceptors) - address_of(&first_interceptor)),
      .read_clock = reinterpret_cast<decltype(&clock_gettime)>(find_next("clock_gettime")),
      .start_thread = start_hidden_thread,
      .claim_ending_signals = [] {
        for (const int signal : {SIGHUP, SIGINT, SIGTERM}) stand_in_for_default(signal);
      }};
  // Whoever starts a set-user-ID program must not choose what it writes or runs.
  const bool trusts_environment = getauxval(AT_SECURE) == 0;
  events::start_profilers(trusts_environment ? initial_environment() : nullptr,
                          &uses_pprof != nullptr, host,
                          [] { return stand_in_for_default(SIGPROF); });
}

}  // namespace

bool is_borrowing_memory() { return process_id != 0 && getpid() != process_id; }

int final_status(int status) {
  if (is_borrowing_memory()) return status;
  if constexpr (events::checks_races) report_leaked_threads();
  const int visible = WEXITSTATUS(W_EXITCODE(status, 0));
  const int wanted = events::finish(visible);
  return wanted == visible ? status : wanted;
}

HEDDLE_INTERCEPT(void, _exit, int status) { base::exit_now(final_status(status)); }
HEDDLE_INTERCEPT_ALIAS(_Exit, _exit);

HEDDLE_INTERCEPT(void, quick_exit, int status) {
  quick_exit_status = status;
  real::quick_exit(status);
}

void start_runtime() {
  if (process_id != 0) return;
  process_id = getpid();
  events::initialize(initial_environment(),
                     {.on_unknown_thread = adopt_thread, .on_idle = admit_deferred_signals});
  // A lookup that fails calls malloc, which may be the program's own.
  find_real_functions();
  start_threads();
  if constexpr (events::checks_races) {
    start_libraries();
    channels::start();
    shuffle::start(initial_environment());
  }
  choose_allocator();
  watch_forks();
  reinterpret_cast<decltype(&on_exit)>(find_next("on_exit"))(finish_at_exit, nullptr);
  HEDDLE_CHECK(at_quick_exit(finish_at_quick_exit) == 0);
  if (!is_standing_aside) start_profilers();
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
  stop_for_fork();
  const pid_t child = real::_Fork();
  child == 0 ? resume_in_child() : events::after_fork_in_parent();
  return child;
}
#endif

}  // namespace heddle::runtime
