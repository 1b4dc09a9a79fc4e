// Reads the events in a part of a trace, one by one, in a buffer of its own. It trusts nothing.
#pragma once

#include <array>
#include <cstdint>
#include <span>
#include <stdexcept>
#include <string_view>
#include <vector>

#include "trace/format/format.h"

namespace heddle::tracer::view {

// The message is a cause that starts in lower case.
class BadTrace : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

// The bytes of a trace, which need not fit in memory.
class Input {
 public:
  [[nodiscard]] virtual std::uint64_t size() const = 0;

  // The range lies within size(). Throws if it cannot be read.
  virtual void read(std::uint64_t offset, std::span<char> bytes) const = 0;

 protected:
  ~Input() = default;
};

struct WireEvent {
  format::Type type = format::Type::batch;
  std::array<std::uint64_t, 5> values{};  // The time is the first, where there is one.
  std::uint64_t stack = 0;                // Of the events that have one.
  std::string_view text;  // Of a string or a log, or the frames of a stack. Valid until the next.
};

// Removes a varint from `bytes`. False if it is cut off or too long.
bool take_varint(std::string_view& bytes, std::uint64_t& value);

// Whether the event belongs to a lane, and so has a time.
bool has_time(format::Type type);

class Decoder {
 public:
  enum class Outcome : std::uint8_t { event, end, cut_off, damaged };

  Decoder(const Input& input, std::size_t buffer_size) : input_(&input), usual_size_(buffer_size) {}

  void seek(std::uint64_t begin, std::uint64_t end);
  Outcome next(WireEvent& event);

  // Of the next event.
  [[nodiscard]] std::uint64_t offset() const { return read_to_ - unread_.size(); }

 private:
  void read_more();

  const Input* input_;
  std::size_t usual_size_;
  std::vector<char> buffer_;
  std::string_view unread_;  // In `buffer_`.
  std::uint64_t read_to_ = 0;
  std::uint64_t end_ = 0;
};

}  // namespace heddle::tracer::view
