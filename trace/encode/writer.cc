#include "trace/encode/writer.h"

#include "base/strings.h"

namespace heddle::tracer {
namespace {

using format::Type;

constexpr std::uint32_t most_names = 1 << 20;

// Go's parser refuses a string of a million bytes, which the name of a template may reach.
constexpr std::size_t longest_string = 64 << 10;

std::string_view as_text(const std::uint8_t* begin, const std::uint8_t* end) {
  return {reinterpret_cast<const char*>(begin), reinterpret_cast<const char*>(end)};
}

}  // namespace

Writer::Writer() {
  std::array<std::uint8_t, largest_event> batch;
  tables_.append(format::header);
  add_to_tables(batch.data(), put_event(batch.data(), Type::batch, format::timer_lane, 0));
  string(format::signature);
}

Writer::~Writer() {
  pending_.release();
  strings_.release();
}

void Writer::prepare(Batch& batch, std::size_t size) {
  const std::size_t wanted = batch.size + largest_event + size;
  if (batch.bytes.size() < wanted) batch.bytes.resize(2 * wanted);
  if (batch.size != 0) return;
  pending_.push_back(&batch);
  batch.last_time = time_;
  commit(batch,
         put_event(batch.bytes.begin(), Type::batch, batch.lane, time_) - batch.bytes.begin());
}

void Writer::write_message(Batch& batch, std::string_view message) {
  if (is_muted_) return;
  std::uint8_t* const begin = make_room(batch, format::largest_varint + message.size());
  std::uint8_t* const text = format::put_varint(begin, message.size());
  commit(batch, std::ranges::copy(message, text).out - begin);
}

StringId Writer::name(std::string_view text) {
  if (text.empty()) return StringId::empty;
  const std::size_t glance = (text.size() * 7) + (text.front() * 3) + text.back();
  RecentName& recent = recent_names_[glance % recent_names_.size()];
  if (std::string_view(recent.text.data(), recent.size) == text) return recent.id;
  const bool has_room = string_count_ < most_names || strings_.find(base::hash_of(text)) != nullptr;
  const StringId id = string(has_room ? text : "[too many names]");
  if (text.size() <= recent.text.size()) {
    recent = {.id = id, .size = text.size()};
    std::ranges::copy(text, recent.text.begin());
  }
  return id;
}

StringId Writer::string(std::string_view text) {
  if (text.empty()) return StringId::empty;
  text = base::head(text, longest_string);
  return strings_.find_or_compute(base::hash_of(text), [&] {
    tables_.append(static_cast<char>(Type::string));
    add_varint_to_tables(++string_count_);
    add_varint_to_tables(text.size());
    tables_.append(text);
    pending_bytes_ += text.size();
    return StringId{string_count_};
  });
}

void Writer::write_stack(std::span<const std::uint64_t> values) {
  std::array<std::uint8_t, format::largest_varint> scratch;
  std::size_t size = 0;
  for (const std::uint64_t value : values) {
    size += format::put_varint(scratch.data(), value) - scratch.data();
  }
  tables_.append(static_cast<char>(static_cast<unsigned>(Type::stack) | format::most_plain_values
                                                                            << format::type_bits));
  add_varint_to_tables(size);
  for (const std::uint64_t value : values) add_varint_to_tables(value);
}

void Writer::write_last_event() {
  std::array<std::uint8_t, largest_event> event;
  add_to_tables(event.data(), put_event(event.data(), Type::frequency, second));
}

void Writer::flush(base::Text& output) {
  output.append(tables_.view());
  tables_.clear();
  for (Batch* batch : pending_) {
    output.append(as_text(batch->bytes.begin(), batch->bytes.begin() + batch->size));
    batch->size = 0;
  }
  pending_.clear();
  pending_bytes_ = 0;
}

void Writer::add_to_tables(const std::uint8_t* begin, const std::uint8_t* end) {
  tables_.append(as_text(begin, end));
}

void Writer::add_varint_to_tables(std::uint64_t value) {
  std::array<std::uint8_t, format::largest_varint> bytes;
  add_to_tables(bytes.data(), format::put_varint(bytes.data(), value));
}

}  // namespace heddle::tracer
