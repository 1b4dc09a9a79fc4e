// The wire format of Go 1.19's execution traces, and the few conventions that Heddle adds within
// it.
//
// After the header come events. The first byte holds the type and, in its top two bits, the count
// of varints that follow, less one. Four or more are preceded by their size in bytes. A batch event
// says to which lane (Go's P) the following events belong, and each of those begins with the time
// since the one before. Strings and stacks have numbers, and may be defined after their use.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <string_view>

namespace heddle::tracer::format {

inline constexpr std::string_view header{"go 1.19 trace\0\0\0", 16};

// The comments give what follows the time.
enum class Type : std::uint8_t {
  batch = 1,             // No time; lane, time
  frequency = 2,         // No time; ticks in a second
  stack = 3,             // No time; number, count, then pc, function, file and line of each frame
  max_procs = 4,         // count, stack
  lane_start = 5,        // thread
  lane_stop = 6,         //
  create = 13,           // goroutine, stack of its function, stack
  start = 14,            // goroutine, sequence
  end = 15,              //
  stop = 16,             // stack
  yield = 17,            // stack
  preempt = 18,          // stack
  sleep = 19,            // stack
  block = 20,            // stack
  unblock = 21,          // goroutine, sequence, stack
  block_send = 22,       // stack
  block_receive = 23,    // stack
  block_select = 24,     // stack
  block_sync = 25,       // stack
  block_condition = 26,  // stack
  block_network = 27,    // stack
  call = 28,             // stack
  call_exit = 29,        // goroutine, sequence, the true time or zero
  call_block = 30,       //
  was_waiting = 31,      // goroutine
  was_in_call = 32,      // goroutine
  heap_size = 33,        // bytes
  timer_goroutine = 35,  // No time; goroutine
  string = 37,           // No time; number, size, bytes
  start_local = 38,      // goroutine
  unblock_local = 39,    // goroutine, stack
  call_exit_local = 40,  // goroutine, the true time or zero
  start_labelled = 41,   // goroutine, sequence, label
  block_collector = 42,  // stack
  task_begin = 45,       // task, parent, name, stack
  task_end = 46,         // task, stack
  region = 47,           // task, whether it ends, name, stack
  log = 48,              // task, category, stack; then a size and the message
  cpu_sample = 49,
};

inline constexpr unsigned type_bits = 6;
inline constexpr std::size_t most_plain_values = 3;
inline constexpr std::size_t largest_varint = 10;

inline std::uint8_t* put_varint(std::uint8_t* at, std::uint64_t value) {
  for (; value >= 0x80; value >>= 7) *at++ = static_cast<std::uint8_t>(value | 0x80);
  *at++ = static_cast<std::uint8_t>(value);
  return at;
}

// Go's viewer has rows of its own for these lanes, on which nothing runs.
inline constexpr std::uint64_t timer_lane = 1'000'001;
inline constexpr std::uint64_t network_lane = 1'000'002;
inline constexpr std::uint64_t call_lane = 1'000'003;

// ---- Heddle's conventions -----------------------------------------------------------------------

// The first string names the conventions and their version. Times are then in nanoseconds.
inline constexpr std::uint64_t signature_string = 1;
inline constexpr std::string_view signature = "heddle trace 1";

// The category of a last log, which says why the trace ends before it was asked to.
inline constexpr std::string_view cut_short_category = "heddle: incomplete trace";

// An ordinary thread is a goroutine with a number above this.
inline constexpr std::uint64_t first_thread_id = 100'000'000'000'000;

// Whatever runs without a processor borrows a lane from here on.
inline constexpr std::uint64_t first_thread_lane = 1024;

// Go's event for a goroutine that waits when the trace begins gives no reason. So the stack of its
// creation is one frame, whose function is this prefix and the name of the reason.
inline constexpr std::string_view waiting_prefix = "[already waiting] ";

// A group whose function is not known is named after its creator, with these words before that.
inline constexpr std::string_view started_by = " started by ";

struct Reason {
  Type event;
  std::string_view name;
};

inline constexpr std::array<Reason, 9> reasons{{{Type::block_receive, "receive"},
                                                {Type::block_send, "send"},
                                                {Type::block_select, "select"},
                                                {Type::block_sync, "sync"},
                                                {Type::block_condition, "condition"},
                                                {Type::block_network, "network"},
                                                {Type::sleep, "sleep"},
                                                {Type::call_block, "syscall"},
                                                {Type::block, "other"}}};

}  // namespace heddle::tracer::format
