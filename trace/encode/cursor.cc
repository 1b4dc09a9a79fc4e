#include "trace/encode/cursor.h"

#include <cstring>

#include "base/fatal.h"
#include "base/lock_rank.h"

namespace heddle::tracer {
namespace {

[[gnu::always_inline]] inline std::uint64_t take_varint(const std::uint8_t*& at) {
  std::uint64_t value = *at & 0x7f;
  for (unsigned shift = 7; *at++ >= 0x80; shift += 7) value |= std::uint64_t{*at & 0x7fU} << shift;
  return value;
}

}  // namespace

Cursor::~Cursor() {
  while (refill()) {
  }
  known_stacks_.release();
}

bool Cursor::load() {
  while (at_ != end_ || refill()) {
    const Ticks before = record_.ticks;
    decode();
    if (record_.kind == Kind::hello) [[unlikely]] {
      record_.ticks -= before;
      is_greeted_ = record_.values[0] == recording.session;
      author = {static_cast<pid_t>(record_.values[1]), ActorId{record_.values[2]}};
    } else if (is_greeted_) [[likely]] {
      if (record_.kind != Kind::stack) return true;
      define_stack();
    }
  }
  return false;
}

// Takes all that has been published of the first chunk that has any.
bool Cursor::refill() {
  HEDDLE_DEBUG_CHECK(base::holds_lock(base::LockRank::trace_session));
  for (Chunk* chunk = buffer_.first_chunk; chunk != nullptr; chunk = buffer_.first_chunk) {
    Chunk* const next = chunk->next;
    const std::size_t size = chunk->size;
    HEDDLE_DEBUG_CHECK(buffer_.bytes_read <= size && size <= chunk->bytes.size());
    if (buffer_.bytes_read < size) {
      at_ = chunk->bytes.data() + std::exchange(buffer_.bytes_read, size);
      end_ = chunk->bytes.data() + size;
      return true;
    }
    if (next == nullptr) break;
    buffer_.first_chunk = next;
    buffer_.bytes_read = 0;
    give_back(chunk);
  }
  return false;
}

void Cursor::decode() {
  const std::uint8_t* at = at_;
  const std::size_t count = *at >> kind_bits;
  const auto kind = static_cast<Kind>(*at++ % (1U << kind_bits));
  HEDDLE_DEBUG_CHECK(kind <= Kind::log && count <= most_values);
  record_.kind = kind;
  record_.ticks += take_varint(at);
  for (std::size_t index = 0; index < count; index++) record_.values[index] = take_varint(at);
  if (has_text(kind)) {
    record_.text = {reinterpret_cast<const char*>(at), record_.values[count - 1]};
    at += record_.text.size();
  }
  HEDDLE_DEBUG_CHECK(at <= end_);
  at_ = at;
}

void Cursor::define_stack() {
  std::array<Pc, StackMemo::most_frames> frames;
  HEDDLE_DEBUG_CHECK(record_.text.size() <= sizeof frames);
  std::memcpy(frames.data(), record_.text.data(), record_.text.size());
  const std::size_t number = record_.values[0];
  if (known_stacks_.size() <= number) known_stacks_.resize(number + 1);
  known_stacks_[number] = stacks_.add(std::span(frames).first(record_.text.size() / sizeof(Pc)));
}

}  // namespace heddle::tracer
