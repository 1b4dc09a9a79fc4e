// Crashes, sandboxes and forks that bypass libc's.
#include <dlfcn.h>
#include <errno.h>
#include <linux/filter.h>
#include <linux/seccomp.h>
#include <sched.h>
#include <signal.h>
#include <stddef.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

#include "tests/programs/cases.h"

static int* volatile nowhere;

__attribute__((noinline)) static void write_nowhere(void) { *nowhere = 1; }

CASE(fault_prints_its_stack) { join_thread(start_thread(write_nowhere)); }
// STATUS: 139
// CHECK:      CRASH: segmentation fault
// CHECK-NEXT: Signal 11 at 0x000000000000 in thread 1:
// CHECK-NEXT: > write_nowhere
// CHECK-NEXT: crashes.c:[[@LINE-7]]

CASE(option_turns_that_off) { write_nowhere(); }
// ENVIRONMENT: TSAN_OPTIONS=handle_segv=0
// STATUS: 139
// CHECK-NOT: CRASH

CASE(abort_prints_its_stack) { abort(); }
// STATUS: 134
// CHECK: CRASH: abort
// CHECK: > abort_prints_its_stack

__attribute__((noinline)) static void recurse(void) {
  char room[2000];
  escape(room);
  if (nowhere == NULL) recurse();
  escape(room);
}

CASE(stack_overflow_prints_its_stack) { join_thread(start_thread(recurse)); }
// STATUS: 139
// CHECK: CRASH: segmentation fault
// CHECK: recurse
// CHECK: above repeat

CASE(program_sees_no_handler_and_no_stack) {
  struct sigaction action;
  stack_t stack;
  REQUIRE(sigaction(SIGSEGV, NULL, &action) == 0 && action.sa_handler == SIG_DFL);
  REQUIRE(sigaltstack(NULL, &stack) == 0 && stack.ss_flags == SS_DISABLE);
}

CASE(race_in_a_sandbox_has_names) {
  struct sock_filter rules[] = {
      BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, nr)),
      BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, SYS_openat, 1, 0),
      BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, SYS_execve, 0, 1),
      BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ERRNO | EACCES),
      BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ALLOW)};
  const struct sock_fprog filter = {sizeof rules / sizeof rules[0], rules};
  REQUIRE(prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) == 0);
  if (prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER, &filter) != 0) exit(77);
  run_in_turn(write_shared_data, write_shared_data);
}
// CHECK: SUMMARY: {{.*}}cases.h:{{[0-9]+}} in write_shared_data

CASE(race_without_descriptors_has_names) {
  const struct rlimit none = {0, 0};
  REQUIRE(setrlimit(RLIMIT_NOFILE, &none) == 0);
  run_in_turn(write_shared_data, write_shared_data);
}
// CHECK: SUMMARY: {{.*}}cases.h:{{[0-9]+}} in write_shared_data

CASE(race_in_another_root_has_names) {
  if (chroot("/dev") != 0) exit(77);
  run_in_turn(write_shared_data, write_shared_data);
}
// CHECK: SUMMARY: {{.*}}cases.h:{{[0-9]+}} in write_shared_data

CASE(deep_binding_is_refused) { dlopen("libresolv.so.2", RTLD_NOW | RTLD_DEEPBIND); }
// STATUS: 2
// CHECK: 'libresolv.so.2' with RTLD_DEEPBIND

static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
static long counter;

static void stay_in_the_engine(void) {
  while (__atomic_load_n(&current_step, __ATOMIC_RELAXED) == 0) {
    __atomic_fetch_add(&counter, 1, __ATOMIC_SEQ_CST);
    pthread_mutex_lock(&mutex);
    write_shared_data();
    pthread_mutex_unlock(&mutex);
  }
}

static int run_child(void* unused) {
  __atomic_fetch_add(&counter, 1, __ATOMIC_SEQ_CST);
  write_shared_data();
  return unused != NULL;
}

CASE(norace_children_of_clone_and_of_a_raw_fork) {
  static char stack[1 << 18];
  const pthread_t busy = start_thread(stay_in_the_engine);
  for (int round = 0; round < 100; round++) {
    const long child =
        round % 2 == 0 ? clone(run_child, stack + sizeof stack, SIGCHLD, NULL) : syscall(SYS_fork);
    if (child == 0) _exit(run_child(NULL));
    int status = 1;
    REQUIRE(waitpid(child, &status, 0) == child && status == 0);
  }
  reach_step(1);
  join_thread(busy);
}
