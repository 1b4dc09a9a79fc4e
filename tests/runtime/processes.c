// Signals, exit, fork and exec.
#include <errno.h>
#include <pty.h>
#include <setjmp.h>
#include <signal.h>
#include <spawn.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

#include "tests/programs/cases.h"

static void make_race(void) { run_in_turn(write_shared_data, write_shared_data); }

static void say_goodbye(void) { printf("goodbye\n"); }
CASE(race_then_exit) {
  REQUIRE(atexit(say_goodbye) == 0);
  make_race();
  exit(0);
}
// CHECK-DAG: goodbye
// CHECK-DAG: Found 1 data race
CASE(race_in_exit_handler) { REQUIRE(atexit(make_race) == 0); }
CASE(race_then_immediate_exit) {
  make_race();
  _Exit(0);
}
CASE(race_then_quick_exit) {
  REQUIRE(at_quick_exit(make_race) == 0);
  quick_exit(0);
}
CASE(race_then_failure) {
  make_race();
  exit(3);
}
// STATUS: 3
CASE(race_then_exec) {
  make_race();
  execl(program_path, program_path, "norace_exit_handler", NULL);
  abort();
}
// CHECK: Found 1 data race
// STATUS: 0

static void register_handler(void) {
  write_shared_data();
  REQUIRE(atexit(write_shared_data) == 0);
  reach_step(1);
}
CASE(norace_exit_handler) {
  pthread_detach(start_thread(register_handler));
  await_step(1);
}

static int status_of(pid_t child) {
  int status = 0;
  REQUIRE(waitpid(child, &status, 0) == child && WIFEXITED(status));
  return WEXITSTATUS(status);
}
CASE(race_only_in_child) {
  const pid_t child = fork();
  if (child == 0) make_race();
  if (child != 0) REQUIRE(status_of(child) == 66);
}
// STATUS: 0
CASE(race_only_in_parent) {
  make_race();
  const pid_t borrower = vfork();
  if (borrower == 0) _exit(0);
  const pid_t child = fork();
  if (child == 0) exit(0);
  REQUIRE(status_of(borrower) == 0 && status_of(child) == 0 && system("exit 0") == 0);
}

static void stay_in_engine(void) {
  while (__atomic_load_n(&current_step, __ATOMIC_RELAXED) == 0) {
    void* block = malloc(64);
    escape(block);
    free(block);
  }
}
CASE(norace_fork_beside_malloc) {
  pthread_atfork(write_shared_data, write_shared_data, write_shared_data);
  const pthread_t thread = start_thread(stay_in_engine);
  for (int i = 0; i < 5; i++) {
    const pid_t child = fork();
    if (child == 0) {
      join_thread(start_thread(write_shared_data));
      _exit(0);
    }
    REQUIRE(status_of(child) == 0);
  }
  reach_step(1);
  join_thread(thread);
}

// Each of these makes its process inside libc, while another thread is in the engine.
CASE(race_in_daemon) {
  REQUIRE(prctl(PR_SET_CHILD_SUBREAPER, 1) == 0);
  const pid_t launcher = fork();
  if (launcher == 0) {
    start_thread(stay_in_engine);
    REQUIRE(daemon(1, 1) == 0);
    make_race();
    exit(0);
  }
  REQUIRE(status_of(launcher) == 0);
  int status = 0;
  REQUIRE(wait(&status) > 0 && WEXITSTATUS(status) == 66);
}
// STATUS: 0
CASE(race_on_pseudoterminal) {
  start_thread(stay_in_engine);
  int terminal = -1;
  const pid_t child = forkpty(&terminal, NULL, NULL, NULL);
  REQUIRE(child >= 0);
  if (child == 0) {
    make_race();
    exit(0);
  }
  char text[256];
  for (ssize_t size = 0; (size = read(terminal, text, sizeof text)) > 0;) {
    REQUIRE(write(STDOUT_FILENO, text, size) == size);
  }
  REQUIRE(status_of(child) == 66);
}
// STATUS: 0
static int status_of_spawned(const char* name) {
  pid_t child = 0;
  char* const arguments[] = {(char*)program_path, (char*)name, NULL};
  REQUIRE(posix_spawn(&child, program_path, NULL, NULL, arguments, environ) == 0);
  return status_of(child);
}
CASE(race_in_spawned_program) {
  start_thread(stay_in_engine);
  REQUIRE(status_of_spawned("race_then_exit") == 66);
}
// STATUS: 0
CASE(race_before_spawning) {
  make_race();
  REQUIRE(status_of_spawned("norace_exit_handler") == 0);
  pid_t child = 0;
  REQUIRE(posix_spawn(&child, "/", NULL, NULL, (char*[]){"/", NULL}, environ) == EACCES);
}
// CHECK: Found 1 data race
// CHECK-NOT: Found

static void write_in_handler(int number) {
  REQUIRE(number == SIGUSR1);
  write_shared_data();
  reach_step(1);
}
static void await_handler(void) { await_step(1); }
CASE(norace_kill_to_handler) {
  const pthread_t thread = start_thread(await_handler);
  REQUIRE(signal(SIGUSR1, write_in_handler) == SIG_DFL);
  write_shared_data();
  pthread_kill(thread, SIGUSR1);
  join_thread(thread);
  REQUIRE(signal(SIGUSR1, SIG_DFL) == write_in_handler);
}
CASE(race_with_handler) {
  const pthread_t thread = start_thread(await_handler);
  REQUIRE(signal(SIGUSR1, write_in_handler) == SIG_DFL);
  pthread_kill(thread, SIGUSR1);
  await_step(1);
  write_shared_data();
}
// CHECK: write_in_handler

static int received;
static void count_in_order(int number, siginfo_t* information, void* context) {
  REQUIRE(number == SIGRTMIN && context != NULL && information->si_errno == 0);
  REQUIRE(information->si_value.sival_int == __atomic_fetch_add(&received, 1, __ATOMIC_RELAXED));
}
// Most of these arrive while the thread is inside the engine.
CASE(norace_queued_signals_keep_order) {
  const struct sigaction action = {.sa_sigaction = count_in_order, .sa_flags = SA_SIGINFO};
  sigaction(SIGRTMIN, &action, NULL);
  const pthread_t thread = start_thread(stay_in_engine);
  for (int sent = 0; sent < 200;) {
    for (int i = 0; i < 10; i++) {
      REQUIRE(pthread_sigqueue(thread, SIGRTMIN, (union sigval){.sival_int = sent++}) == 0);
    }
    while (__atomic_load_n(&received, __ATOMIC_RELAXED) < sent) sched_yield();
  }
  reach_step(1);
  join_thread(thread);
}

static void count(int number) {
  REQUIRE(number == SIGUSR1);
  __atomic_fetch_add(&received, 1, __ATOMIC_RELAXED);
}
CASE(norace_one_shot_handler) {
  const pthread_t thread = start_thread(stay_in_engine);
  for (int sent = 1; sent <= 20; sent++) {
    REQUIRE(sysv_signal(SIGUSR1, count) == SIG_DFL);
    pthread_kill(thread, SIGUSR1);
    while (__atomic_load_n(&received, __ATOMIC_RELAXED) < sent) sched_yield();
  }
  reach_step(1);
  join_thread(thread);
}

static sigjmp_buf escape_point;
static void jump_out(int number) { siglongjmp(escape_point, number); }
CASE(race_after_jump_from_handler) {
  REQUIRE(signal(SIGUSR1, jump_out) == SIG_DFL);
  if (sigsetjmp(escape_point, 1) == 0) REQUIRE(raise(SIGUSR1) != 0);
  make_race();
}
// CHECK-NOT: jump_out
// CHECK: Found 1 data race

static void on_timer(union sigval value) {
  write_shared_data();
  reach_step(value.sival_int);
}
CASE(norace_timer_thread) {
  struct sigevent event = {.sigev_notify = SIGEV_THREAD, .sigev_value = {.sival_int = 1}};
  event.sigev_notify_function = on_timer;
  timer_t timer;
  REQUIRE(timer_create(CLOCK_MONOTONIC, &event, &timer) == 0);
  write_shared_data();
  REQUIRE(timer_settime(timer, 0, &(struct itimerspec){.it_value = {.tv_nsec = 1}}, NULL) == 0);
  await_step(1);
}
