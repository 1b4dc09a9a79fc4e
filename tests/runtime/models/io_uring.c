#include <liburing.h>
#include <poll.h>
#include <unistd.h>

#include "tests/programs/cases.h"

static struct io_uring ring;
static int ends[2];
static char buffer[8];

static void set_up(void) {
  if (io_uring_queue_init(4, &ring, 0) != 0) {
    puts("this kernel or container does not allow io_uring");
    exit(77);
  }
  REQUIRE(pipe(ends) == 0);
}

static void submit_nothing(void) {
  io_uring_prep_nop(io_uring_get_sqe(&ring));
  REQUIRE(io_uring_submit(&ring) == 1);
}

static void reap(void) {
  struct io_uring_cqe* completion = NULL;
  REQUIRE(io_uring_wait_cqe(&ring, &completion) == 0 && completion->res >= 0);
  io_uring_cqe_seen(&ring, completion);
}

static void write_and_submit(void) { write_shared_data(), submit_nothing(); }
static void submit_and_write(void) { submit_nothing(), write_shared_data(); }
static void reap_and_write(void) { reap(), write_shared_data(); }
CASE(exact_completion) { set_up(), run_in_turn(write_and_submit, reap_and_write); }
CASE(race_after_a_submission) { set_up(), run_in_turn(submit_and_write, reap_and_write); }

static void submit_read(void) {
  io_uring_prep_read(io_uring_get_sqe(&ring), ends[0], buffer, sizeof buffer, 0);
  REQUIRE(io_uring_submit(&ring) == 1 && write(ends[1], "a", 1) == 1);
}
static void use_buffer(void) { buffer[0]++, escape(buffer); }
CASE(exact_buffer_after_its_completion) {
  set_up();
  for (int round = 0; round < 1000; round++) submit_read(), reap(), use_buffer();
}
CASE(race_with_a_read_in_flight) { set_up(), submit_read(), use_buffer(); }
// CHECK: Previous write {{.*}} "io_uring"
// CHECK-NEXT: io_uring_submit

static void submit_vector(void) {
  static const struct iovec part = {buffer, sizeof buffer};
  io_uring_prep_writev(io_uring_get_sqe(&ring), ends[1], &part, 1, 0);
  REQUIRE(io_uring_submit(&ring) == 1);
}
CASE(race_with_a_vector_in_flight) { set_up(), submit_vector(), use_buffer(); }

static void write_and_send(void) { write_shared_data(), submit_vector(), reap(); }
static void receive_and_write(void) {
  char byte = 0;
  REQUIRE(read(ends[0], &byte, 1) == 1);
  write_shared_data();
}
CASE(exact_write_to_a_pipe) { set_up(), run_in_turn(write_and_send, receive_and_write); }

static void wait_for_pipe_and_write(void) {
  io_uring_prep_poll_add(io_uring_get_sqe(&ring), ends[0], POLLIN);
  REQUIRE(io_uring_submit(&ring) == 1);
  reach_step(1);
  reap_and_write();
}
static void write_and_wake(void) { write_shared_data(), REQUIRE(write(ends[1], "a", 1) == 1); }
static void write_and_wake_later(void) { await_step(1), write_and_wake(); }
CASE(exact_pipe_that_is_written_first) {
  set_up(), run_in_turn(write_and_wake, wait_for_pipe_and_write);
}
CASE(exact_pipe_that_is_written_later) {
  set_up(), run_together(write_and_wake_later, wait_for_pipe_and_write);
}

CASE(bad_address_is_the_kernels_to_refuse) {
  set_up();
  struct io_uring_cqe* completion = NULL;
  io_uring_prep_writev(io_uring_get_sqe(&ring), ends[1], (const struct iovec*)8, 1, 0);
  io_uring_submit(&ring);
  REQUIRE(io_uring_wait_cqe(&ring, &completion) == 0 && completion->res == -EFAULT);
}
