// Closing a descriptor or a stream races with its use.
#include <fcntl.h>
#include <sanitizer/linux_syscall_hooks.h>
#include <sys/socket.h>
#include <unistd.h>

#include "tests/programs/cases.h"

static int file;
static FILE* stream;

static void open_file(void) { file = open("/dev/null", O_RDWR); }
static void write_file(void) { (void)!write(file, "", 1); }
static void close_file(void) { close(file); }
static void redirect_file(void) { dup2(0, file); }

CASE(race_use_then_close) {
  open_file();
  run_in_turn(write_file, close_file);
}
// CHECK: close()
// CHECK: write()
// CHECK: Location is file descriptor {{[0-9]+}}.

CASE(race_close_then_use) {
  open_file();
  run_in_turn(close_file, write_file);
}

CASE(race_close_twice) {
  open_file();
  run_in_turn(close_file, close_file);
}

CASE(race_redirect_and_close) {
  open_file();
  run_in_turn(redirect_file, close_file);
}

CASE(norace_uses_and_redirection) {
  open_file();
  run_in_turn(write_file, write_file);
  run_in_turn(write_file, redirect_file);
  close_file();
}

static void use_a_file_of_its_own(void) {
  const int own = open("/dev/null", O_RDWR);
  REQUIRE(write(own, "", 1) == 1 && close(own) == 0);
}

CASE(norace_number_that_is_reused) { run_in_turn(use_a_file_of_its_own, use_a_file_of_its_own); }

static void print_to_stream(void) { fputs("text", stream); }
static void close_stream(void) { fclose(stream); }

CASE(race_fclose_and_use) {
  stream = fopen("/dev/null", "w");
  run_in_turn(print_to_stream, close_stream);
}

CASE(norace_stream_shared_until_joined) {
  stream = fopen("/dev/null", "w");
  run_in_turn(print_to_stream, print_to_stream);
  close_stream();
}

static void announce_read(void) {
  __sanitizer_syscall_pre_read(file, &shared_data, sizeof shared_data);
  __sanitizer_syscall_post_read(sizeof shared_data, file, &shared_data, sizeof shared_data);
}

CASE(race_with_a_system_call_between_hooks) {
  open_file();
  run_in_turn(write_shared_data, announce_read);
}
