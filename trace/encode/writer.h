// Puts events into Go's wire format. It follows the arena's rules.
//
// Every event gets a later time than the one before it, so a reader that merges the lanes by time
// finds the order in which they were written.
#pragma once

#include <algorithm>
#include <array>
#include <span>
#include <string_view>

#include "base/hash_map.h"
#include "base/text.h"
#include "base/vector.h"
#include "trace/format/format.h"
#include "trace/record/clock.h"

namespace heddle::tracer {

// The events of one lane that have yet to go to the output.
struct Batch {
  std::uint64_t lane = 0;
  Nanoseconds last_time = 0;
  std::size_t size = 0;
  base::Vector<std::uint8_t> bytes;
};

enum class StringId : std::uint32_t { empty = 0 };

class Writer {
 public:
  Writer();
  Writer(const Writer&) = delete;
  Writer& operator=(const Writer&) = delete;
  ~Writer();

  // Until this is called, events are dropped.
  void begin() { is_muted_ = false; }

  // That of the next events, since the trace began.
  void set_time(Nanoseconds time) { time_ = std::max(time_, time); }

  template <class... Values>
  [[gnu::always_inline]] void write(Batch& batch, format::Type type, Values... values) {
    if (is_muted_) return;
    std::uint8_t* const at = make_room(batch, largest_event);
    const Nanoseconds delay = ++time_ - batch.last_time;
    batch.last_time = time_;
    commit(batch, put_event(at, type, delay, values...) - at);
  }

  // Completes a log event.
  void write_message(Batch& batch, std::string_view message);

  // For the names that the program gives, of which there is a limit.
  StringId name(std::string_view text);
  StringId string(std::string_view text);

  // The values of a stack event.
  void write_stack(std::span<const std::uint64_t> values);

  // Readers take a trace without this to be cut off.
  void write_last_event();

  [[nodiscard]] std::size_t pending_bytes() const { return pending_bytes_; }
  void flush(base::Text& output);

 private:
  static constexpr std::size_t largest_event = 2 + (5 * format::largest_varint);

  // A name that was seen lately, which spares hashing it.
  struct RecentName {
    StringId id{};
    std::size_t size = 0;
    std::array<char, 48> text{};
  };

  template <class... Values>
  [[gnu::always_inline]] static std::uint8_t* put_event(std::uint8_t* at, format::Type type,
                                                        Values... values) {
    constexpr std::size_t count = std::min(sizeof...(values) - 1, format::most_plain_values);
    *at++ = static_cast<std::uint8_t>(static_cast<unsigned>(type) | count << format::type_bits);
    std::uint8_t* const size = count == format::most_plain_values ? at++ : nullptr;
    ((at = format::put_varint(at, static_cast<std::uint64_t>(values))), ...);
    if (size != nullptr) *size = static_cast<std::uint8_t>(at - size - 1);
    return at;
  }

  std::uint8_t* make_room(Batch& batch, std::size_t size) {
    if (batch.size == 0 || batch.bytes.size() - batch.size < size) prepare(batch, size);
    return &batch.bytes[batch.size];
  }

  void commit(Batch& batch, std::size_t size) {
    batch.size += size;
    pending_bytes_ += size;
  }

  void prepare(Batch& batch, std::size_t size);
  void add_to_tables(const std::uint8_t* begin, const std::uint8_t* end);
  void add_varint_to_tables(std::uint64_t value);

  bool is_muted_ = true;
  Nanoseconds time_ = 0;
  std::size_t pending_bytes_ = 0;
  base::Vector<Batch*> pending_;
  base::Text tables_;  // Strings and stacks.
  base::HashMap<StringId> strings_;
  std::uint32_t string_count_ = 0;
  std::array<RecentName, 64> recent_names_;
};

}  // namespace heddle::tracer
