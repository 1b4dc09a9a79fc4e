#include "trace/view/decoder.h"

#include <algorithm>

namespace heddle::tracer::view {
namespace {

using format::Type;
using Outcome = Decoder::Outcome;

// Go's own limit on a string.
constexpr std::uint64_t largest_text = 1'000'000;

struct Shape {
  std::uint8_t values;
  bool ends_with_stack;
};

constexpr Shape plain(std::uint8_t values) { return {values, false}; }
constexpr Shape stacked(std::uint8_t values) { return {values, true}; }

// By type, ten to a line. It includes the collector's events, which are passed over.
// clang-format off
constexpr std::array<Shape, 50> shapes{
    plain(0), plain(2), plain(1), plain(2), stacked(3), plain(2), plain(1), stacked(3), plain(1), plain(2),
    plain(1), stacked(2), plain(3), stacked(4), plain(3), plain(1), stacked(2), stacked(2), stacked(2), stacked(2),
    stacked(2), stacked(4), stacked(2), stacked(2), stacked(2), stacked(2), stacked(2), stacked(2), stacked(2), plain(4),
    plain(1), plain(2), plain(2), plain(2), plain(2), plain(1), plain(1), plain(1), plain(2), stacked(3),
    plain(3), plain(4), stacked(2), stacked(2), plain(1), stacked(5), stacked(3), stacked(5), stacked(4), stacked(5)};
// clang-format on

Outcome take_number(std::string_view& bytes, std::uint64_t& value) {
  const std::size_t available = bytes.size();
  if (take_varint(bytes, value)) return Outcome::event;
  return available < format::largest_varint ? Outcome::cut_off : Outcome::damaged;
}

Outcome take_sized(std::string_view& bytes, std::string_view& part) {
  std::uint64_t size = 0;
  if (const Outcome outcome = take_number(bytes, size); outcome != Outcome::event) return outcome;
  if (size > largest_text) return Outcome::damaged;
  if (size > bytes.size()) return Outcome::cut_off;
  part = bytes.substr(0, size);
  bytes.remove_prefix(size);
  return Outcome::event;
}

Outcome take_values(std::string_view& bytes, std::span<std::uint64_t> values) {
  for (std::uint64_t& value : values) {
    if (const Outcome outcome = take_number(bytes, value); outcome != Outcome::event)
      return outcome;
  }
  return Outcome::event;
}

Outcome take_event(std::string_view& bytes, WireEvent& event) {
  if (bytes.empty()) return Outcome::cut_off;
  const auto first = static_cast<std::uint8_t>(bytes.front());
  bytes.remove_prefix(1);
  const std::size_t type = first % (1U << format::type_bits);
  const std::size_t count = (first >> format::type_bits) + 1;
  if (type == 0 || type >= shapes.size()) return Outcome::damaged;
  event.type = static_cast<Type>(type);
  const std::span values = std::span(event.values).first(shapes[type].values);

  Outcome outcome = Outcome::damaged;
  if (count > format::most_plain_values && event.type != Type::string) {
    outcome = take_sized(bytes, event.text);
    if (outcome == Outcome::event && (take_values(event.text, values) != Outcome::event ||
                                      (!event.text.empty() && event.type != Type::stack))) {
      return Outcome::damaged;
    }
  } else if (count == values.size() || event.type == Type::string) {
    event.text = {};
    outcome = take_values(bytes, values);
  }
  event.stack = shapes[type].ends_with_stack ? values.back() : 0;
  const bool has_text = event.type == Type::string || event.type == Type::log;
  return outcome == Outcome::event && has_text ? take_sized(bytes, event.text) : outcome;
}

}  // namespace

bool take_varint(std::string_view& bytes, std::uint64_t& value) {
  std::uint64_t sum = 0;
  const std::size_t most = std::min(bytes.size(), format::largest_varint);
  for (std::size_t index = 0; index < most; index++) {
    const auto byte = static_cast<std::uint8_t>(bytes[index]);
    sum |= std::uint64_t{byte & 0x7fU} << (7 * index);
    if (byte >= 0x80) continue;
    bytes.remove_prefix(index + 1);
    value = sum;
    return true;
  }
  return false;
}

bool has_time(Type type) {
  return type != Type::batch && type != Type::frequency && type != Type::stack &&
         type != Type::string && type != Type::timer_goroutine;
}

void Decoder::seek(std::uint64_t begin, std::uint64_t end) {
  unread_ = {};
  read_to_ = begin;
  end_ = end;
}

Outcome Decoder::next(WireEvent& event) {
  while (true) {
    std::string_view rest = unread_;
    const Outcome outcome = take_event(rest, event);
    if (outcome == Outcome::event) unread_ = rest;
    if (outcome != Outcome::cut_off) return outcome;
    if (read_to_ == end_) return unread_.empty() ? Outcome::end : Outcome::cut_off;
    read_more();
  }
}

// The buffer grows for a large event, and shrinks again after it.
void Decoder::read_more() {
  const std::uint64_t begin = offset();
  const std::size_t size = std::min(end_ - begin, std::max(usual_size_, 2 * unread_.size()));
  if (buffer_.size() < size || buffer_.size() > std::max(size, usual_size_)) {
    buffer_ = std::vector<char>(size);
  }
  input_->read(begin, std::span(buffer_).first(size));
  unread_ = {buffer_.data(), size};
  read_to_ = begin + size;
}

}  // namespace heddle::tracer::view
