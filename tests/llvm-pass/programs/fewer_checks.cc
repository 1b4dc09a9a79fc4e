// The checks that the plugin leaves out, joins or moves hide no race, and invent none.
#include <atomic>

#include "tests/programs/cases.h"

static std::atomic<char*> mailbox;

static void write_posted_byte() {
  await_step(1);
  *mailbox.load(std::memory_order_relaxed) = 'x';
  reach_step(2);
}

static void write_acquired_byte() {
  await_step(1);
  *mailbox.load(std::memory_order_acquire) = 'x';
  reach_step(2);
}

// Like a short string, it holds the address of its own buffer.
struct Text {
  [[gnu::noinline]] Text() : data(buffer) {}
  [[gnu::noinline]] void post() const { mailbox.store(data, std::memory_order_release); }

  char* data;
  char buffer[8];
};

static void lend_buffer() {
  Text text;
  text.buffer[0] = 'a';
  text.post();
  reach_step(1);
  await_step(2);
}

CASE(race_on_a_local_that_escapes_through_itself) { run_together(lend_buffer, write_posted_byte); }
CASE(a_local_that_is_published_through_itself) { run_together(lend_buffer, write_acquired_byte); }

alignas(64) static char bytes[256];

template <int offset>
static void write_byte() {
  bytes[offset] = 1;
  escape(bytes);
}

// The optimiser does not know where this lies in its granule.
static char* hidden_byte(int offset) {
  char* volatile hidden = bytes + offset;
  return hidden;
}

// The first three bytes are in the shadow already when the merged check of all four runs.
static void write_four_bytes_across_granules() {
  char* const p = hidden_byte(6);
  const char value = p[0];
  p[0] = p[1] = p[2] = value;
  escape(p);
  static_cast<void>(sched_yield());
  p[0] = p[1] = p[2] = p[3] = value;
}

CASE(race_on_the_last_of_merged_bytes) {
  run_in_turn(write_byte<9>, write_four_bytes_across_granules);
}
// CHECK: fewer_checks.cc:[[@LINE-6]]

CASE(bytes_beside_merged_bytes) {
  run_in_turn([] { write_byte<5>(), write_byte<10>(); }, write_four_bytes_across_granules);
}
