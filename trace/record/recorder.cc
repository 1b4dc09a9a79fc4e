#include "trace/record/recorder.h"

#include <utility>

namespace heddle::tracer {

constinit thread_local std::array<const void*, 2> wanted_next{};

namespace {

constinit std::atomic<std::uint64_t> next_number = 0;

// A trace with records missing would mislead, so it ends here.
bool overflow() {
  Ticks never = 0;
  recording.overflowed.compare_exchange_strong(never, read_ticks());
  is_on = false;
  return false;
}

}  // namespace

bool Recorder::catch_up(Buffer& buffer) {
  const std::uint64_t epoch = recording.epoch;
  const std::uint32_t session = recording.session;
  if (buffer.memo == nullptr) buffer.memo = static_cast<StackMemo*>(try_to_map(sizeof(StackMemo)));
  if (buffer.memo == nullptr) return overflow();
  if (buffer.last_chunk == nullptr && !add_chunk(buffer)) return false;
  buffer.memo->clear();
  wanted_next[1] = buffer.memo->first_touched();
  if (buffer.greeted_session != session) {
    const Ticks ticks = std::max<Ticks>(std::exchange(buffer.last_ticks, 0), recording.began);
    if (!append(buffer, ticks, Kind::hello, {}, session, buffer.thread_id, buffer.actor.load())) {
      return false;
    }
    buffer.greeted_session = session;
  }
  buffer.epoch = epoch;
  return true;
}

bool Recorder::add_chunk(Buffer& buffer) {
  Chunk* chunk = take_chunk(buffer.last_chunk);
  if (chunk == nullptr) return overflow();
  (buffer.last_chunk == nullptr ? buffer.first_chunk : buffer.last_chunk->next) = chunk;
  buffer.last_chunk = chunk;
  buffer.end = chunk->bytes.data();
  return true;
}

std::uint64_t Recorder::take_numbers() { return next_number.fetch_add(numbers_at_once); }

std::uint32_t Recorder::define(Buffer& buffer, StackMemo::Learned stack) {
  const std::string_view bytes(reinterpret_cast<const char*>(stack.frames.data()),
                               stack.frames.size_bytes());
  append(buffer, buffer.last_ticks, Kind::stack, {bytes, {}}, stack.number, bytes.size());
  return stack.number;
}

// Its frame must outlast the calls that it makes.
[[clang::disable_tail_calls]] std::uint32_t Recorder::capture(Buffer& buffer, StackMemo::Top top) {
  const Address frame = address_of(__builtin_frame_address(0));
  if (const std::uint32_t known = buffer.memo->find(frame); known != 0) [[likely]] {
    return known;
  }
  return define(buffer, buffer.memo->learn(frame, top));
}

}  // namespace heddle::tracer
