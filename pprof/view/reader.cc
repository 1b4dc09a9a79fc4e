// Reads profile.proto. Its fields may come in any order, so there is a pass for each table, and
// each finds the tables that it refers to complete.
#include <algorithm>
#include <protozero/pbf_message.hpp>
#include <unordered_map>

#include "base/path.h"
#include "pprof/format/schema.h"
#include "pprof/view/gunzip.h"
#include "pprof/view/profile.h"
#include "pprof/view/text.h"

namespace heddle::profiler::view {
namespace {

using protozero::pbf_wire_type;

// A few bytes can name a long stack of deeply inlined functions, over and over.
constexpr std::size_t most_frames = 100'000'000;
constexpr std::size_t most_types = 64;
constexpr std::size_t most_comments = 16;

[[noreturn]] void refuse() { throw BadProfile("it is damaged, or is not a pprof profile"); }

// protozero only asserts that a field has the type that is asked for.
template <class Fields>
class Message {
 public:
  explicit Message(std::string_view bytes) : message_(bytes.data(), bytes.size()) {}

  bool next() {
    if (is_unread_) message_.skip();
    return is_unread_ = message_.next();
  }

  [[nodiscard]] bool is(Fields field) const { return message_.tag() == field; }

  std::uint64_t number() {
    expect(pbf_wire_type::varint);
    return message_.get_uint64();
  }

  std::string_view bytes() {
    expect(pbf_wire_type::length_delimited);
    const protozero::data_view view = message_.get_view();
    return {view.data(), view.size()};
  }

  // A repeated number may be packed or not.
  template <class Visit>
  void for_each_number(Visit visit) {
    if (message_.wire_type() == pbf_wire_type::varint) {
      visit(number());
      return;
    }
    expect(pbf_wire_type::length_delimited);
    for (const std::uint64_t each : message_.get_packed_uint64()) visit(each);
  }

 private:
  void expect(pbf_wire_type type) {
    if (message_.wire_type() != type) refuse();
    is_unread_ = false;
  }

  protozero::pbf_message<Fields> message_;
  bool is_unread_ = false;
};

// Zero if it is absent.
template <class Fields>
std::uint64_t number_in(std::string_view bytes, Fields field) {
  std::uint64_t value = 0;
  for (Message<Fields> message(bytes); message.next();) {
    if (message.is(field)) value = message.number();
  }
  return value;
}

template <class Fields, class Visit>
void for_each_in(std::string_view bytes, Fields field, Visit visit) {
  for (Message<Fields> message(bytes); message.next();) {
    if (message.is(field)) visit(message.bytes());
  }
}

template <class Table>
const auto& entry_of(const Table& table, std::uint64_t id) {
  const auto found = table.find(id);
  if (found == table.end()) refuse();
  return found->second;
}

class Reader {
 public:
  explicit Reader(std::string_view bytes) : bytes_(bytes) {}

  Profile read() && {
    using enum schema::Profile;
    for_each_in(bytes_, string_table, [&](auto each) { strings_.push_back(each); });
    if (strings_.empty() || !strings_[0].empty()) refuse();
    for_each_in(bytes_, sample_type, [&](auto each) { read_type(each); });
    if (profile_.types.empty()) refuse();
    read_header();
    for_each_in(bytes_, mapping, [&](auto each) { read_mapping(each); });
    for_each_in(bytes_, function, [&](auto each) { read_function(each); });
    for_each_in(bytes_, location, [&](auto each) { read_location(each); });
    for_each_in(bytes_, sample, [&](auto each) { read_sample(each); });
    return std::move(profile_);
  }

 private:
  [[nodiscard]] std::string_view string(std::uint64_t index) const {
    if (index >= strings_.size()) refuse();
    return strings_[index];
  }

  FunctionIndex intern(const std::string& name) {
    const auto [entry, is_new] = indices_.emplace(name, indices_.size());
    if (is_new) profile_.functions.push_back(name);
    return entry->second;
  }

  void read_type(std::string_view bytes) {
    if (profile_.types.size() == most_types) refuse();
    profile_.types.push_back(
        {.name = printable(string(number_in(bytes, schema::ValueType::type))),
         .unit = printable(string(number_in(bytes, schema::ValueType::unit)))});
  }

  void read_header() {
    using enum schema::Profile;
    profile_.duration_ns = static_cast<std::int64_t>(number_in(bytes_, duration_nanos));
    const auto named = std::ranges::find(
        profile_.types, string(number_in(bytes_, default_sample_type)), &Profile::Type::name);
    profile_.default_type = std::min(named, profile_.types.end() - 1) - profile_.types.begin();
    for (Message<schema::Profile> message(bytes_); message.next();) {
      if (!message.is(comment)) continue;
      message.for_each_number([&](std::uint64_t index) {
        auto& comments = profile_.comments;
        if (comments.size() < most_comments) comments.push_back(printable(string(index)));
      });
    }
  }

  // Many entries may name one long string, which is then worked on only once.
  template <class Name>
  FunctionIndex intern_once(std::unordered_map<std::uint64_t, FunctionIndex>& known,
                            std::uint64_t string_index, Name name) {
    const auto [entry, is_new] = known.emplace(string_index, 0);
    if (is_new) entry->second = intern(name(string(string_index)));
    return entry->second;
  }

  void read_mapping(std::string_view bytes) {
    const std::uint64_t file = number_in(bytes, schema::Mapping::filename);
    if (mappings_.empty()) profile_.program = printable(base::file_name_of(string(file)));
    mappings_[number_in(bytes, schema::Mapping::id)] =
        intern_once(by_file_, file, [](std::string_view path) {
          return "[" + printable(path.empty() ? "unknown" : base::file_name_of(path)) + "]";
        });
  }

  void read_function(std::string_view bytes) {
    functions_[number_in(bytes, schema::Function::id)] = intern_once(
        by_name_, number_in(bytes, schema::Function::name),
        [](std::string_view name) { return name.empty() ? "[unknown]" : short_name(name); });
  }

  // Code without a name goes by that of its file.
  void read_location(std::string_view bytes) {
    std::vector<FunctionIndex> inlined;
    for_each_in(bytes, schema::Location::line, [&](std::string_view line) {
      inlined.push_back(entry_of(functions_, number_in(line, schema::Line::function_id)));
    });
    if (inlined.empty()) {
      const auto mapping = mappings_.find(number_in(bytes, schema::Location::mapping_id));
      inlined.push_back(mapping != mappings_.end() ? mapping->second : intern("[unknown]"));
    }
    locations_[number_in(bytes, schema::Location::id)] = std::move(inlined);
  }

  void read_sample(std::string_view bytes) {
    Sample& sample = profile_.samples.emplace_back();
    for (Message<schema::Sample> message(bytes); message.next();) {
      if (message.is(schema::Sample::value)) {
        message.for_each_number([&](std::uint64_t value) { sample.values.push_back(value); });
      } else if (message.is(schema::Sample::location_id)) {
        message.for_each_number([&](std::uint64_t id) { add_frames(sample, id); });
      }
    }
    if (sample.values.size() != profile_.types.size()) refuse();
  }

  void add_frames(Sample& sample, std::uint64_t location) {
    const std::vector<FunctionIndex>& inlined = entry_of(locations_, location);
    frames_ += inlined.size();
    if (frames_ > most_frames) throw BadProfile("it has more than 100 million frames");
    sample.stack.insert(sample.stack.end(), inlined.begin(), inlined.end());
  }

  std::string_view bytes_;
  Profile profile_;
  std::size_t frames_ = 0;
  std::vector<std::string_view> strings_;
  std::unordered_map<std::string, FunctionIndex> indices_;
  std::unordered_map<std::uint64_t, FunctionIndex> by_file_;  // These two by the string's index.
  std::unordered_map<std::uint64_t, FunctionIndex> by_name_;
  std::unordered_map<std::uint64_t, FunctionIndex> mappings_;  // These three by id.
  std::unordered_map<std::uint64_t, FunctionIndex> functions_;
  std::unordered_map<std::uint64_t, std::vector<FunctionIndex>> locations_;
};

}  // namespace

Profile read_profile(std::string_view bytes) {
  if (bytes.empty()) throw BadProfile("it is empty");
  const std::string unpacked = is_gzipped(bytes) ? gunzip(bytes) : "";
  try {
    return Reader(is_gzipped(bytes) ? unpacked : bytes).read();
  } catch (const protozero::exception&) {
    refuse();
  }
}

}  // namespace heddle::profiler::view
