// Leaked threads and unsafe signal handlers. A case named fault_* reports one, and a case named
// fine_* must report nothing.
#include <errno.h>
#include <setjmp.h>
#include <signal.h>
#include <sys/wait.h>
#include <unistd.h>

#include "tests/programs/cases.h"

static void tell_thread_id(void) { reach_step(gettid()); }

// Returns when the thread is gone.
static pthread_t start_and_outlive(void) {
  reach_step(0);
  const pthread_t thread = start_thread(tell_thread_id);
  await_step(1);
  while (tgkill(getpid(), __atomic_load_n(&current_step, __ATOMIC_RELAXED), 0) == 0) sched_yield();
  return thread;
}

CASE(fault_leaked_threads) {
  for (volatile int count = 0; count < 3; count++) start_and_outlive();
}
// STATUS: 66
// CHECK: WARNING: THREAD LEAK
// CHECK: Thread 1 started by main thread:
// CHECK: start_and_outlive
// CHECK: Found 1 thread leak

static void wait_for_ever(void) { await_step(__INT_MAX__); }

CASE(fine_joined_detached_or_running) {
  join_thread(start_and_outlive());
  pthread_detach(start_and_outlive());
  start_thread(wait_for_ever);
}

CASE(fine_leak_switched_off) { start_and_outlive(); }
// ENVIRONMENT: HEDDLE_RACE=report_thread_leaks=0

CASE(fine_leak_suppressed) { start_and_outlive(); }
// ENVIRONMENT: HEDDLE_RACE=suppressions=%S/suppressions.txt

CASE(fine_thread_of_the_parent) {
  const pthread_t thread = start_and_outlive();
  if (fork() == 0) exit(0);
  int status = -1;
  REQUIRE(wait(&status) > 0 && status == 0);
  join_thread(thread);
}

static void allocate(int signal) {
  void* block = malloc(signal);
  escape(block);
  free(block);
}

static void deliver(int number, void (*handler)(int)) {
  signal(number, handler);
  errno = 0;
  kill(getpid(), number);
}

CASE(fault_malloc_in_a_handler) { deliver(SIGUSR1, allocate); }
// STATUS: 66
// CHECK: WARNING: SIGNAL-UNSAFE CALL
// CHECK: A signal handler allocates or frees memory.
// CHECK: malloc
// CHECK: allocate
// CHECK: Found 1 signal-unsafe call

CASE(fine_handler_switched_off) { deliver(SIGUSR1, allocate); }
// ENVIRONMENT: HEDDLE_RACE=report_signal_unsafe=0

CASE(fine_handler_suppressed) { deliver(SIGUSR1, allocate); }
// ENVIRONMENT: HEDDLE_RACE=suppressions=%S/suppressions.txt

CASE(fine_malloc_for_an_abort) { deliver(SIGABRT, allocate); }

CASE(fine_malloc_only_during_sigsuspend) {
  sigset_t blocked;
  sigset_t before;
  sigfillset(&blocked);
  sigprocmask(SIG_BLOCK, &blocked, &before);
  deliver(SIGUSR1, allocate);
  REQUIRE(sigsuspend(&before) == -1);
}

static sigjmp_buf way_out;

static void jump_out(int signal) { siglongjmp(way_out, signal); }

CASE(fine_malloc_after_jumping_out) {
  if (sigsetjmp(way_out, 1) == 0) deliver(SIGUSR1, jump_out);
  allocate(1);
}

static void spoil_errno(int signal) { close(-signal); }

static void keep_errno(int signal) {
  const int saved = errno;
  spoil_errno(signal);
  errno = saved;
}

CASE(fault_errno_changed) { deliver(SIGUSR1, spoil_errno); }
// STATUS: 66
// CHECK: A signal handler returns with errno changed.
// CHECK: spoil_errno

CASE(fine_errno_restored) {
  deliver(SIGUSR1, keep_errno);
  allocate(1);
}
