// A thread's buffer of records.
//
// A buffer is owned by one thread, which alone writes to it, or is unused. It passes between the
// two under a lock, with whatever the collector has yet to read, and a later owner writes after
// that. Buffers are never freed and their list grows only at its head, so the collector needs no
// lock, and the records of a thread that has ended are not lost.
//
// Tracing is switched on and off without waiting for any thread, so a record of one session may be
// published during the next. An owner begins each session with a hello that names the session and
// itself, and the collector skips whatever comes before the hello of its own session. The session
// is stored before the epoch changes, and an owner reads them in the other order, so one that has
// caught up with an epoch has greeted its session.
//
// The ticks in a buffer never go back. Those of a hello count from zero.
#pragma once

#include <sys/types.h>

#include <atomic>

#include "base/cpu.h"
#include "trace/record/chunks.h"
#include "trace/record/clock.h"
#include "trace/record/events.h"
#include "trace/record/stack_memo.h"

namespace heddle::tracer {

struct alignas(base::cache_line_size) Buffer {
  // The owner's alone.
  std::atomic<bool> is_busy = false;  // Shared with its signal handlers.
  std::uint64_t epoch = 0;
  Ticks last_ticks = 0;
  Chunk* last_chunk = nullptr;
  std::uint8_t* end = nullptr;  // Of the records in `last_chunk`.
  StackMemo* memo = nullptr;
  std::uint64_t next_number = 0;  // Of a block of numbers for tasks and regions.
  std::uint32_t greeted_session = 0;
  pid_t thread_id = 0;

  // The owner stores these, and the collector reads them.
  alignas(base::cache_line_size) std::atomic<pid_t> living_thread = 0;  // Zero once it is ending.
  std::atomic<ActorId> actor = ActorId::none;  // None for a thread of the scheduler.
  std::atomic<Chunk*> first_chunk = nullptr;   // Once it is set, it is the collector's to change.

  std::size_t bytes_read = 0;  // Of `first_chunk`. The collector's alone.

  Buffer* next = nullptr;  // In the list of all.
  Buffer* next_unused = nullptr;
};

// Null on a thread that has not been added.
extern constinit thread_local Buffer* own_buffer;

// Of a list that only grows, at its head.
Buffer* first_buffer();

// These need the arena.
void take_buffer(ActorId actor);
void give_up_buffer();

// For the child of a fork. The caller gets a new buffer, if it had one.
void forget_buffers();

// What the threads share with the collector. The first three are stored before tracing is on.
struct alignas(base::cache_line_size) Recording {
  std::atomic<std::uint64_t> epoch = 1;  // Changes with the session, and when code is unloaded.
  std::atomic<std::uint32_t> session = 0;
  std::atomic<Ticks> began = 0;
  std::atomic<Ticks> overflowed = 0;  // When a record first found no room, which ends tracing.
};

extern constinit Recording recording;

}  // namespace heddle::tracer
