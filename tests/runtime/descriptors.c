// Order through descriptors. The first thread writes and sends; the second receives and writes.
#include <fcntl.h>
#include <netinet/in.h>
#include <poll.h>
#include <sanitizer/linux_syscall_hooks.h>
#include <sys/epoll.h>
#include <sys/eventfd.h>
#include <sys/socket.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "tests/programs/cases.h"

static int ends[2];  // To receive from, and to send to.
static char buffer[16];

static void send_word(void) {
  write_shared_data();
  REQUIRE(write(ends[1], "\1\0\0\0\0\0\0", 8) == 8);
}
static void receive_word(void) {
  REQUIRE(read(ends[0], buffer, sizeof buffer) >= 0);
  write_shared_data();
}

CASE(norace_duplicated_pipe) {
  REQUIRE(pipe(ends) == 0);
  ends[0] = dup(ends[0]);
  run_together(send_word, receive_word);
}

CASE(race_other_pipe) {
  int other[2];
  REQUIRE(pipe(ends) == 0 && pipe(other) == 0 && write(other[1], "x", 1) == 1);
  ends[0] = other[0];
  run_in_turn(send_word, receive_word);
}

static void hang_up(void) {
  write_shared_data();
  close(ends[1]);
}
CASE(norace_end_of_pipe) {
  REQUIRE(pipe(ends) == 0);
  run_together(hang_up, receive_word);
}

static void hang_up_by_system_call(void) {
  write_shared_data();
  __sanitizer_syscall_pre_close(ends[1]);
  const long result = syscall(SYS_close, ends[1]);
  __sanitizer_syscall_post_close(result, ends[1]);
}
CASE(norace_end_by_system_call) {
  REQUIRE(pipe(ends) == 0);
  run_together(hang_up_by_system_call, receive_word);
}

CASE(norace_socket_pair) {
  REQUIRE(socketpair(AF_UNIX, SOCK_STREAM, 0, ends) == 0);
  run_together(send_word, receive_word);
}

CASE(race_other_direction) {
  REQUIRE(socketpair(AF_UNIX, SOCK_STREAM, 0, ends) == 0 && write(ends[1], "x", 1) == 1);
  ends[1] = ends[0];
  run_in_turn(send_word, receive_word);
}

CASE(norace_eventfd) {
  ends[0] = ends[1] = eventfd(0, 0);
  run_together(send_word, receive_word);
}

CASE(race_other_eventfd) {
  ends[0] = eventfd(1, 0);
  ends[1] = eventfd(0, 0);
  run_in_turn(send_word, receive_word);
}

CASE(race_file) {
  ends[0] = ends[1] = fileno(tmpfile());
  run_in_turn(send_word, receive_word);
}

static void use_own_pipe(void) {
  int own[2];
  char byte = 0;
  REQUIRE(pipe(own) == 0 && write(own[1], "x", 1) == 1 && read(own[0], &byte, 1) == 1);
  write_shared_data();
  REQUIRE(write(own[1], "x", 1) == 1 && close(own[0]) == 0 && close(own[1]) == 0);
}
CASE(race_reused_numbers) { run_in_turn(use_own_pipe, use_own_pipe); }

static struct sockaddr_in address;
static int bind_to_loopback(int type) {
  address = (struct sockaddr_in){.sin_family = AF_INET, .sin_addr = {htonl(INADDR_LOOPBACK)}};
  socklen_t size = sizeof address;
  const int bound = socket(AF_INET, type, 0);
  REQUIRE(bind(bound, &address, size) == 0 && getsockname(bound, &address, &size) == 0);
  return bound;
}
static int listener;
static void connect_and_send(void) {
  ends[1] = socket(AF_INET, SOCK_STREAM, 0);
  write_shared_data();
  REQUIRE(connect(ends[1], &address, sizeof address) == 0);
  await_step(1);
  REQUIRE(recv(ends[1], &(char){0}, 1, 0) == 1);
  send_word();
}
static void accept_and_receive(void) {
  ends[0] = accept(listener, NULL, NULL);
  write_shared_data();
  REQUIRE(send(ends[0], "x", 1, 0) == 1);
  reach_step(1);
  receive_word();
}
CASE(norace_tcp) {
  listener = bind_to_loopback(SOCK_STREAM);
  REQUIRE(listen(listener, 1) == 0);
  run_together(connect_and_send, accept_and_receive);
}

static void send_datagram(void) {
  write_shared_data();
  REQUIRE(sendto(socket(AF_INET, SOCK_DGRAM, 0), "x", 1, 0, &address, sizeof address) == 1);
}
CASE(norace_udp) {
  ends[0] = bind_to_loopback(SOCK_DGRAM);
  run_together(send_datagram, receive_word);
}

static void notice_by_epoll(void) {
  const int epoll = epoll_create1(0);
  struct epoll_event event = {.events = EPOLLIN | EPOLLET, .data = {.ptr = buffer}};
  REQUIRE(epoll_ctl(epoll, EPOLL_CTL_ADD, ends[0], &event) == 0);
  REQUIRE(epoll_wait(epoll, &event, 1, -1) == 1);
  write_shared_data();
}
static void notice_by_poll(void) {
  REQUIRE(poll(&(struct pollfd){.fd = ends[0], .events = POLLIN}, 1, -1) == 1);
  write_shared_data();
}
CASE(norace_readiness) {
  ends[0] = ends[1] = eventfd(0, 0);
  run_together(send_word, notice_by_epoll);
  REQUIRE(pipe(ends) == 0);
  run_together(send_word, notice_by_poll);
}

static void print_to_pipe(void) {
  FILE* stream = fdopen(ends[1], "w");
  write_shared_data();
  fprintf(stream, "%d\n", 1);
  fflush(stream);
}
CASE(norace_stream_on_pipe) {
  REQUIRE(pipe(ends) == 0);
  run_together(print_to_pipe, receive_word);
}

static size_t position;
static void touch_buffer(void) { buffer[position] = 1; }
static void touch_then_receive_eight(size_t index) {
  position = index;
  REQUIRE(pipe(ends) == 0);
  send_word();
  run_in_turn(touch_buffer, receive_word);
}
CASE(race_received_byte) { touch_then_receive_eight(7); }
// CHECK: read()
CASE(norace_past_received) { touch_then_receive_eight(8); }
