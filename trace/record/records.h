// What a thread writes to its buffer. This never leaves the process.
//
// A record is a byte with its kind and its count of values, and then varints: the ticks since the
// record before, and the values. If it has text, the last value is the size of that, and the bytes
// follow. A stack is a number that an earlier record in the same buffer has defined.
#pragma once

#include <cstddef>
#include <cstdint>

namespace heddle::tracer {

// The comments give the values.
enum class Kind : std::uint8_t {
  // These two are no events.
  hello,  // session, thread, its actor
  stack,  // number, text: the frames

  goroutine_started,   // goroutine, processor
  goroutine_ended,     // goroutine
  processor_started,   // processor, thread
  processor_stopped,   // processor
  processors_resized,  // count
  thread_ended,        //
  thread_abandoned,    // actor
  woken,               // key of the object. Its time is a tick after that of the release.
  resumed,             //
  task_ended,          // task
  region_ended,        // region

  // The first value of these is a stack. It is zero for the scheduler as the agent.
  goroutine_created,    // stack, goroutine, site
  goroutine_yielded,    // stack, goroutine
  goroutine_preempted,  // stack, goroutine
  goroutine_readied,    // stack, goroutine
  goroutine_stalled,    // stack, goroutine
  parked,               // stack, goroutine, reason
  thread_created,       // stack, actor, routine
  thread_readied,       // stack, thread
  wait_began,           // stack, reason
  releasing,            // stack, key of the object

  task_began,    // stack, task, parent, text: the name
  region_began,  // stack, task, region, text: the name
  log,           // stack, task, size of the category, text: the category and the message
};

constexpr bool has_stack(Kind kind) { return kind >= Kind::goroutine_created; }
constexpr bool has_text(Kind kind) { return kind == Kind::stack || kind >= Kind::task_began; }

inline constexpr unsigned kind_bits = 5;
inline constexpr std::size_t most_values = 4;
static_assert(static_cast<unsigned>(Kind::log) < 1U << kind_bits);

// Objects that are waited through are known by a key below this, which several may share.
inline constexpr std::size_t object_keys = 1 << 14;

}  // namespace heddle::tracer
