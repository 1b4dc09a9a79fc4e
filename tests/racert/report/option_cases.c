// Options, suppressions, and what reporting may not disturb.
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <sys/wait.h>
#include <unistd.h>

#include "tests/programs/cases.h"

const char* __tsan_default_options(void) {
  return "exitcode=66 second_deadlock_stack=1 symbolize=1";
}
const char* __tsan_default_suppressions(void) { return "race:^write_excused$\n"; }

int hits;
int misses;

__attribute__((noinline)) static void hit(void) { hits++; }
__attribute__((noinline)) static void miss(void) { misses++; }
__attribute__((noinline)) static void write_excused(void) { hits++; }

static void race_twice(void) {
  run_in_turn(hit, hit);
  run_in_turn(miss, miss);
}

// Runs `script` in an empty folder, with this program's path in $program.
static void shell(const char* script) {
  setenv("program", realpath(program_path, NULL), 1);
  setenv("script", script, 1);
  REQUIRE(system("f=$(mktemp -d) && cd \"$f\" && (eval \"$script\"); rm -r \"$f\"") == 0);
}

CASE(clean_run) {}
// CHECK-NOT: {{.}}

CASE(race_count) { race_twice(); }
// CHECK: Found 2 data race(s)

CASE(race_keeps_a_failing_status) {
  race_twice();
  exit(3);
}
// STATUS: 3

CASE(race_heddle_race_wins_over_tsan_options) { race_twice(); }
// ENVIRONMENT: TSAN_OPTIONS=exitcode=5:second_deadlock_stack=1,halt_on_error=1
// ENVIRONMENT: HEDDLE_RACE=exitcode=7 history_size=7 strip_path_prefix='tests/racert/'
// STATUS: 7
// CHECK: {{^ +}}report/option_cases.c:
// CHECK: Found 1 data race(s)

CASE(race_aborts) {
  shell(
      "ulimit -c 0; TSAN_OPTIONS='halt_on_error=1 abort_on_error=1' \"$program\" race_count;"
      "echo status $?");
  _exit(66);
}
// CHECK: status 134

CASE(reports_can_be_turned_off) { race_twice(); }
// ENVIRONMENT: TSAN_OPTIONS=report_bugs=0

CASE(unknown_option_is_refused) {}
// ENVIRONMENT: HEDDLE_RACE=halt_on_eror=1
// STATUS: 2
// CHECK: heddle: HEDDLE_RACE: unknown option 'halt_on_eror'. Did you mean 'halt_on_error'?

CASE(unwritable_log_is_refused) {}
// ENVIRONMENT: HEDDLE_RACE=log_path=/dev/null/log
// STATUS: 2
// CHECK: heddle: cannot write the race log '/dev/null/log.{{[0-9]+}}': {{.*}} Set log_path

CASE(missing_suppressions_are_refused) {}
// ENVIRONMENT: TSAN_OPTIONS=suppressions=nowhere.supp
// STATUS: 2
// CHECK: heddle: cannot read the suppressions in 'nowhere.supp': no such file

CASE(malformed_suppressions_are_refused) {
  shell(
      "printf '# first\\r\\nhit\\r\\n' > s; HEDDLE_RACE=suppressions=s \"$program\" clean_run;"
      "echo status $?");
}
// CHECK:      heddle: s:2: 'hit' is not a suppression
// CHECK-NEXT: status 2

CASE(suppressions_are_found_beside_the_program_and_counted) {
  shell(
      "mkdir bin; cp \"$program\" bin/p; printf 'race:^hit$\\nrace:^misses$\\n' > bin/s;"
      "echo print_suppressions=1 > more;"
      "TSAN_OPTIONS=suppressions=s:include=more bin/p race_count; echo status $?");
}
// CHECK:      Matched {{[0-9]+}} suppression(s):
// CHECK-NEXT: race:^hit$
// CHECK-NEXT: race:^misses$
// CHECK-NEXT: status 0

CASE(race_beside_a_default_suppression) {
  run_in_turn(write_excused, write_excused);
  run_in_turn(miss, miss);
}
// CHECK: global 'misses'
// CHECK: Found 1 data race(s)

CASE(race_in_parent_and_child) {
  REQUIRE(chdir("/") == 0);
  run_in_turn(hit, hit);
  if (fork() == 0) {
    run_in_turn(miss, miss);
    exit(0);
  }
  int status = 0;
  REQUIRE(wait(&status) > 0 && WEXITSTATUS(status) == 66);
}
// CHECK: > hit()
// CHECK: > miss()
// CHECK: Found 1 data race(s)
// CHECK: Found 1 data race(s)

CASE(each_process_with_a_race_gets_a_log) {
  shell(
      "export HEDDLE_RACE=log_path=log; \"$program\" clean_run;"
      "\"$program\" race_in_parent_and_child; echo files $(ls | wc -l); grep -c ^WARNING log.*");
}
// CHECK:      files 2
// CHECK-NEXT: log.{{[0-9]+}}:1
// CHECK-NEXT: log.{{[0-9]+}}:1

CASE(log_may_be_standard_output) {
  shell("HEDDLE_RACE=log_path=stdout \"$program\" race_count | tail -n 1");
}
// CHECK: Found 2 data race(s)

static void print_whether_colored(const char* variables) {
  const int terminal = posix_openpt(O_RDWR | O_NOCTTY);
  REQUIRE(terminal >= 0 && unlockpt(terminal) == 0);
  char script[200];
  snprintf(script, sizeof(script), "env -u NO_COLOR TERM=xterm %s \"$program\" race_count 2>%s",
           variables, ptsname(terminal));
  shell(script);
  char start[25] = {0};
  REQUIRE(read(terminal, start, sizeof(start) - 1) > 0);
  puts(strchr(start, '\x1b') != NULL ? "color" : "plain");
  close(terminal);
}

CASE(color_is_for_terminals_that_want_it) {
  print_whether_colored("");
  print_whether_colored("NO_COLOR=1");
  print_whether_colored("TERM=dumb");
  print_whether_colored("HEDDLE_RACE=color=never");
}
// CHECK:         color
// CHECK-COUNT-3: plain

CASE(stripped_program_gets_offsets_that_can_be_looked_up) {
  shell(
      "strip -o bare \"$program\"; ./bare race_count 2> out; grep -c 'do not strip' out;"
      "offset=$(sed -n 's/^ .*bare+//p' out | head -n 1); addr2line -fe \"$program\" $offset;"
      "tail -n 1 out");
}
// CHECK:      {{^1$}}
// CHECK-NEXT: hit
// CHECK:      Found 2 data race(s)

static void format_hits(void) { snprintf((char*)&hits, sizeof(hits), "%d", misses); }

CASE(race_in_libc) { run_in_turn(hit, format_hits); }

CASE(stripped_program_marks_the_caller_of_libc) {
  shell("strip -o bare \"$program\"; ./bare race_in_libc 2>&1 | grep -A 2 '^Write'");
}
// CHECK:      {{^}}  snprintf()
// CHECK-NEXT: {{^}}> ??

CASE(race_without_a_symbolizer_says_so_once) { race_twice(); }
// ENVIRONMENT: HEDDLE_RACE=external_symbolizer_path=/nowhere/symbolizer
// CHECK:     report_options+0x
// CHECK:     heddle: names are missing{{.*}}'/nowhere/symbolizer' was not found
// CHECK-NOT: heddle:

static void race_and_check_for_traces(void) {
  await_step(1);
  const int lowest = dup(0);
  close(lowest);
  errno = EDOM;
  hit();
  REQUIRE(errno == EDOM);
  REQUIRE(dup(0) == lowest);
  REQUIRE(waitpid(-1, NULL, WNOHANG) == -1);
}

static void hit_first(void) {
  hit();
  reach_step(1);
}

CASE(race_on_the_smallest_stack_leaves_no_trace) {
  pthread_attr_t attributes;
  pthread_attr_init(&attributes);
  REQUIRE(pthread_attr_setstacksize(&attributes, PTHREAD_STACK_MIN) == 0);
  pthread_t thread;
  REQUIRE(pthread_create(&thread, &attributes, call_in_thread, race_and_check_for_traces) == 0);
  hit_first();
  join_thread(thread);
  closefrom(3);
  run_in_turn(miss, miss);
}
// CHECK: > hit()
// CHECK: > miss()

CASE(report_into_a_closed_pipe_raises_no_signal) {
  int ends[2];
  REQUIRE(pipe(ends) == 0 && close(ends[0]) == 0 && dup2(ends[1], 2) == 2);
  race_twice();
}
// STATUS: 66

static void hit_once_exit_has_begun(void) {
  await_step(1);
  hit();
}

static void begin_exit(void) { reach_step(1); }

CASE(race_during_the_sleep_at_exit) {
  start_thread(hit_once_exit_has_begun);
  hit();
  atexit(begin_exit);
}
// ENVIRONMENT: HEDDLE_RACE=atexit_sleep_ms=100000 halt_on_error=1

CASE(options_without_effect_are_named) {}
// ENVIRONMENT: TSAN_OPTIONS=memory_limit_mb=9:die_after_fork=0:typo=1:history_size=7
// CHECK: heddle: note: these options of ThreadSanitizer have no effect: memory_limit_mb, typo.

CASE(race_with_a_negative_exit_code) { race_twice(); }
// ENVIRONMENT: TSAN_OPTIONS=exitcode=-1
// STATUS: 255

CASE(race_without_a_summary) { race_twice(); }
// ENVIRONMENT: TSAN_OPTIONS=print_summary=0
// CHECK-NOT: SUMMARY

CASE(log_gets_its_directory_and_its_name) {
  shell(
      "TSAN_OPTIONS=log_path=a/b/race:log_exe_name=1:log_suffix=.txt \"$program\" race_count; ls "
      "a/b");
}
// CHECK: {{^race\.report_options\.[0-9]+\.txt$}}

CASE(includes_nest_but_not_for_ever) {
  shell(
      "echo include=%b.inner > outer; echo exitcode=9 > report_options.inner;"
      "TSAN_OPTIONS=include=outer \"$program\" race_count 2> /dev/null; echo status $?;"
      "echo include=loop > loop; TSAN_OPTIONS=include=loop \"$program\" clean_run; true");
}
// CHECK: status 9
// CHECK: files include each other more than 16 deep

static void hit_atomically(void) { __atomic_fetch_add(&hits, 1, __ATOMIC_RELAXED); }

CASE(race_with_an_atomic) { run_in_turn(hit, hit_atomically); }

CASE(norace_with_an_atomic_on_request) { run_in_turn(hit, hit_atomically); }
// ENVIRONMENT: TSAN_OPTIONS=report_atomic_races=0

CASE(norace_if_every_atomic_orders) { race_twice(); }
// ENVIRONMENT: TSAN_OPTIONS=force_seq_cst_atomics=1

static void clear_hits(void) {
  void* (*volatile clear)(void*, int, size_t) = memset;
  clear(&hits, 0, sizeof hits);
}

CASE(race_through_libc) { run_in_turn(hit, clear_hits); }

CASE(norace_if_calls_of_libc_are_ignored) { run_in_turn(hit, clear_hits); }
// ENVIRONMENT: TSAN_OPTIONS=ignore_interceptors_accesses=1
