// The checks that the plugin leaves out, joins or moves hide no race, and invent none.
#include <sys/mman.h>

#include <atomic>
#include <csetjmp>
#include <csignal>
#include <string_view>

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
  const char value = p[64];
  p[0] = p[1] = p[2] = value;
  escape(p);
  static_cast<void>(sched_yield());
  p[0] = p[1] = p[2] = p[3] = value;
}

CASE(race_on_the_last_of_merged_bytes) {
  run_in_turn(write_four_bytes_across_granules, write_byte<9>);
}
// CHECK: fewer_checks.cc:[[@LINE-6]]

CASE(bytes_beside_merged_bytes) {
  run_in_turn([] { write_byte<5>(), write_byte<10>(); }, write_four_bytes_across_granules);
}

[[gnu::noinline]] static void copy_without_spaces(char* out, const char* in) {
  for (char each = 0; (each = *in) != 0; in++) {
    if (each != ' ') *out++ = each;
  }
}

static void copy_ten_letters() {
  const char* volatile text = "ab cd ef gh ij ";
  copy_without_spaces(hidden_byte(0), text);
}

CASE(race_on_the_last_byte_of_a_cursor) { run_in_turn(write_byte<9>, copy_ten_letters); }
// CHECK: fewer_checks.cc:[[@LINE-10]]

CASE(byte_after_a_cursor) { run_in_turn(write_byte<10>, copy_ten_letters); }

static sigjmp_buf before_fault;

// The text has no end, so the loop faults after it has skipped the last space.
static void copy_ten_letters_and_fault() {
  constexpr std::string_view text = "ab cd ef gh ij ";
  constexpr std::size_t page = 4096;
  auto* const pages = static_cast<char*>(
      mmap(nullptr, 2 * page, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0));
  REQUIRE(mprotect(pages + page, page, PROT_NONE) == 0);
  char* const start = pages + page - text.size();
  text.copy(start, text.size());
  signal(SIGSEGV, [](int) { siglongjmp(before_fault, 1); });
  if (sigsetjmp(before_fault, 1) == 0) copy_without_spaces(hidden_byte(0), start);
}

CASE(race_in_a_cursor_that_faults) { run_in_turn(write_byte<9>, copy_ten_letters_and_fault); }
CASE(byte_after_a_cursor_that_faults) { run_in_turn(write_byte<10>, copy_ten_letters_and_fault); }
