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
