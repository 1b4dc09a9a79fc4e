// Writes one event to the calling thread's buffer.
//
// Only the thread's own signal handlers can come between the steps of an event. `is_busy` is set
// from before the first until after the last, and a handler that finds it set drops its event. One
// that runs between the test of the flag and the store has finished before anything else is read.
// The collector sees nothing of a record until its chunk's size is stored. If a record finds no
// room, the trace ends before it.
#pragma once

#include <algorithm>
#include <cstring>
#include <string_view>

#include "base/fatal.h"
#include "base/process_barrier.h"
#include "trace/format/format.h"
#include "trace/record/buffer.h"
#include "trace/record/records.h"

namespace heddle::tracer {

// The bytes at the end of a record, in two parts.
struct Tail {
  std::string_view first;
  std::string_view second;
};

// Where the thread's next event will be, and its memo. A system call may have emptied the TLB, and
// fetching these beside the buffer, rather than through it, lets the three misses overlap.
extern constinit thread_local std::array<const void*, 2> wanted_next;

class [[nodiscard]] Recorder {
 public:
  [[gnu::always_inline]] Recorder() : buffer_(own_buffer) {
    for (const void* place : wanted_next) __builtin_prefetch(place);
    // Only the thread's own signal handlers read the flag, which the barriers are enough for.
    if (buffer_ == nullptr || buffer_->is_busy.load(std::memory_order_relaxed)) [[unlikely]] {
      buffer_ = nullptr;
      return;
    }
    buffer_->is_busy.store(true, std::memory_order_relaxed);
    base::compiler_barrier();
    if (buffer_->epoch != recording.epoch && !catch_up(*buffer_)) [[unlikely]] {
      leave();
      buffer_ = nullptr;
    }
  }
  Recorder(const Recorder&) = delete;
  Recorder& operator=(const Recorder&) = delete;
  [[gnu::always_inline]] ~Recorder() {
    if (buffer_ != nullptr) leave();
  }

  // If false, call nothing else.
  explicit operator bool() const { return buffer_ != nullptr; }

  [[nodiscard]] Ticks last_ticks() const { return buffer_->last_ticks; }
  [[nodiscard]] Ticks next_ticks() const { return std::max(read_ticks(), (last_ticks() + 2) & ~1); }

  // The number of the caller's stack.
  [[gnu::always_inline]] std::uint32_t stack(StackMemo::Top top = StackMemo::Top::caller) {
    return capture(*buffer_, top);
  }

  std::uint32_t stack_of_sleeper(const base::Registers& registers) {
    return define(*buffer_, buffer_->memo->walk_other(registers));
  }

  // One that no other task or region has.
  std::uint64_t take_number() {
    if (buffer_->next_number % numbers_at_once == 0) buffer_->next_number = take_numbers() + 1;
    return buffer_->next_number++;
  }

  template <class... Values>
  [[gnu::always_inline]] void write(Kind kind, Values... values) {
    append(*buffer_, next_ticks(), kind, {}, values...);
  }

  template <class... Values>
  [[gnu::always_inline]] void write_at(Ticks ticks, Kind kind, Values... values) {
    append(*buffer_, ticks, kind, {}, values...);
  }

  template <class... Values>
  [[gnu::always_inline]] void write_with_text(Tail text, Kind kind, Values... values) {
    append(*buffer_, next_ticks(), kind, text, values..., text.first.size() + text.second.size());
  }

 private:
  static constexpr std::uint64_t numbers_at_once = 128;

  static bool catch_up(Buffer& buffer);
  static bool add_chunk(Buffer& buffer);
  static std::uint64_t take_numbers();
  static std::uint32_t define(Buffer& buffer, StackMemo::Learned stack);
  [[gnu::noinline]] static std::uint32_t capture(Buffer& buffer, StackMemo::Top top);

  template <class... Values>
  [[gnu::always_inline]] static bool append(Buffer& buffer, Ticks ticks, Kind kind, Tail text,
                                            Values... values) {
    static_assert(sizeof...(values) <= most_values);
    const std::size_t most_bytes = 1 + ((1 + sizeof...(values)) * format::largest_varint) +
                                   text.first.size() + text.second.size();
    HEDDLE_DEBUG_CHECK(&buffer == own_buffer && buffer.is_busy);
    HEDDLE_DEBUG_CHECK(ticks >= buffer.last_ticks && most_bytes <= sizeof(Chunk::bytes));
    HEDDLE_DEBUG_CHECK(buffer.end == buffer.last_chunk->bytes.data() + buffer.last_chunk->size);
    const std::size_t room = buffer.last_chunk->bytes.end() - buffer.end;
    if (room < most_bytes && !add_chunk(buffer)) [[unlikely]] {
      return false;
    }
    std::uint8_t* at = buffer.end;
    *at++ = static_cast<std::uint8_t>(static_cast<unsigned>(kind) | sizeof...(values) << kind_bits);
    at = format::put_varint(at, ticks - buffer.last_ticks);
    ((at = format::put_varint(at, static_cast<std::uint64_t>(values))), ...);
    for (const std::string_view part : {text.first, text.second}) {
      if (!part.empty()) std::memcpy(at, part.data(), part.size());
      at += part.size();
    }
    HEDDLE_DEBUG_CHECK(at <= buffer.last_chunk->bytes.end());
    buffer.last_ticks = ticks;
    buffer.end = at;
    // Pairs with the collector's load.
    buffer.last_chunk->size.store(at - buffer.last_chunk->bytes.data(), std::memory_order_release);
    return true;
  }

  void leave() {
    wanted_next[0] = buffer_->end;
    base::compiler_barrier();
    buffer_->is_busy.store(false, std::memory_order_relaxed);
  }

  Buffer* buffer_;
};

}  // namespace heddle::tracer
