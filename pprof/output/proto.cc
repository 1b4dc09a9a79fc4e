// Compiled with exceptions, which protozero's headers mention but its writer never throws.
#define protozero_assert(condition) static_cast<void>(0)  // NOLINT(readability-identifier-naming)
#include <protozero/basic_pbf_builder.hpp>

#include "base/hash.h"
#include "base/namer.h"
#include "base/strings.h"
#include "base/unicode.h"
#include "pprof/format/schema.h"
#include "pprof/output/output.h"
#include "pprof/samplers/kinds.h"

using Bytes = heddle::base::Vector<char>;

template <>
struct protozero::buffer_customization<Bytes> {
  static std::size_t size(const Bytes* bytes) { return bytes->size(); }
  static char* at_pos(Bytes* bytes, std::size_t position) { return bytes->begin() + position; }
  static void push_back(Bytes* bytes, char byte) { bytes->push_back(byte); }
  static void resize(Bytes* bytes, std::size_t size) { bytes->resize(size); }
  static void reserve_additional(Bytes* /*bytes*/, std::size_t /*size*/) {}
  static void append_zeros(Bytes* bytes, std::size_t count) { resize(bytes, size(bytes) + count); }

  static void append(Bytes* bytes, const char* data, std::size_t count) {
    append_zeros(bytes, count);
    std::copy_n(data, count, bytes->end() - count);
  }

  static void erase_range(Bytes* bytes, std::size_t from, std::size_t to) {
    std::copy(bytes->begin() + to, bytes->end(), bytes->begin() + from);
    resize(bytes, size(bytes) - (to - from));
  }
};

namespace heddle::profiler {
namespace {

template <class Fields>
using Message = protozero::basic_pbf_builder<Bytes, Fields>;

// Numbers things from 1, in the order in which they are first met.
class Ids {
 public:
  Ids() = default;
  Ids(const Ids&) = delete;
  Ids& operator=(const Ids&) = delete;
  ~Ids() { ids_.release(); }

  template <class Define>
  std::int64_t of(std::uint64_t hash, Define define) {
    return ids_.find_or_compute(hash, [&] {
      define(++count_);
      return count_;
    });
  }

 private:
  base::HashMap<std::int64_t> ids_;
  std::int64_t count_ = 0;
};

// Each table is written to a buffer of its own, so that an entry can be added in the middle of
// another. A message is the concatenation of its fields.
struct Part {
  Part() = default;
  Part(const Part&) = delete;
  Part& operator=(const Part&) = delete;
  ~Part() { bytes.release(); }

  Bytes bytes;
  Message<schema::Profile> profile{bytes};
  Ids ids;
};

struct UsedModule {
  const base::Module* module = nullptr;
  bool has_names = false;
  bool lacks_names = false;
};

class ProtoWriter {
 public:
  explicit ProtoWriter(const Snapshot& snapshot) : snapshot_(snapshot) {}

  void write(base::Text& out) {
    strings_.profile.add_string(schema::Profile::string_table, "");
    // Readers take the first mapping for the program.
    if (const base::Module* program = base::module_list().program()) mapping(*program);
    for (const Record& record : snapshot_.records) add_sample(record);
    for (std::size_t index = 0; index < modules_.size(); index++) add_mapping(index);
    modules_.release();
    add_header();
    base::Text whole;
    for (const Part* part : {&main_, &mappings_, &locations_, &functions_, &strings_}) {
      whole.append(std::string_view(part->bytes.begin(), part->bytes.size()));
    }
    append_gzipped(whole.view(), out);
  }

 private:
  // protobuf's strings are UTF-8, which a path or a label need not be.
  std::int64_t string(std::string_view text) {
    if (text.empty()) return 0;
    return strings_.ids.of(base::hash_of(text), [&](std::int64_t /*id*/) {
      base::Text valid;
      base::append_printable(valid, text);
      strings_.profile.add_string(schema::Profile::string_table, valid.view().data(),
                                  valid.view().size());
    });
  }

  std::int64_t mapping(const base::Module& module) {
    return mappings_.ids.of(raw(address_of(&module)),
                            [&](std::int64_t /*id*/) { modules_.push_back({.module = &module}); });
  }

  std::int64_t function(const base::Symbol& symbol) {
    using enum schema::Function;
    const std::int64_t name_id = string(base::display_name(symbol));
    const std::int64_t file_id = string(symbol.file);
    return functions_.ids.of(name_id << 32 | file_id, [&](std::int64_t number) {
      Message<schema::Function> message(functions_.profile, schema::Profile::function);
      message.add_int64(id, number);
      message.add_int64(name, name_id);
      message.add_int64(system_name, name_id);
      message.add_int64(filename, file_id);
    });
  }

  std::int64_t location(const base::NamedFrame& frame) {
    using enum schema::Location;
    const std::uint64_t hash =
        base::mix(base::mix(raw(address_of(frame.module)), raw(frame.instruction)),
                  raw(address_of(frame.symbols.data())));
    return locations_.ids.of(hash, [&](std::int64_t number) {
      Message<schema::Location> message(locations_.profile, schema::Profile::location);
      message.add_int64(id, number);
      if (frame.module != nullptr) {
        const std::int64_t mapping_number = mapping(*frame.module);
        message.add_int64(mapping_id, mapping_number);
        modules_[mapping_number - 1].has_names |= !frame.symbols.empty();
        modules_[mapping_number - 1].lacks_names |= frame.symbols.empty();
      }
      message.add_uint64(address, raw(frame.instruction));
      for (const base::Symbol& symbol : frame.symbols) {
        Message<schema::Line> place(message, line);
        place.add_int64(schema::Line::function_id, function(symbol));
        place.add_int64(schema::Line::line, symbol.line);
      }
    });
  }

  void add_mapping(std::size_t index) {
    using enum schema::Mapping;
    const base::Module& module = *modules_[index].module;
    Message<schema::Mapping> message(mappings_.profile, schema::Profile::mapping);
    message.add_uint64(id, index + 1);
    message.add_uint64(memory_start, raw(module.code.begin));
    message.add_uint64(memory_limit, raw(module.code.end()));
    message.add_uint64(file_offset, module.code_offset);
    message.add_int64(filename, string(module.path));
    message.add_int64(build_id, string(module.build_id));
    // Without these, pprof looks for the binary and names the addresses itself.
    for (const auto field : {has_functions, has_filenames, has_line_numbers, has_inline_frames}) {
      message.add_bool(field, modules_[index].has_names || !modules_[index].lacks_names);
    }
  }

  void add_sample(const Record& record) {
    std::array<std::int64_t, 4> buffer;
    const std::span values = round_values(snapshot_.kind, record, buffer);
    if (values.empty()) return;
    std::array<std::int64_t, base::most_frames> ids;
    auto* end = std::ranges::transform(
                    namer_.frames_of(record.stack, innermost_frame_of(snapshot_.kind)), ids.begin(),
                    [&](const base::NamedFrame& frame) { return location(frame); })
                    .out;
    Message<schema::Sample> sample(main_.profile, schema::Profile::sample);
    sample.add_packed_int64(schema::Sample::location_id, ids.begin(), end);
    sample.add_packed_int64(schema::Sample::value, values.begin(), values.end());
    std::array<Label, most_labels> labels;
    for (const Label& each : labels_in(record.labels, labels)) {
      add_label(sample, each.key, schema::Label::str, string(each.value));
    }
    if (is_about_memory(snapshot_.kind) && values[0] > 0) {
      add_label(sample, "bytes", schema::Label::num, nearest(record.values[1] / record.values[0]));
    }
  }

  void add_label(Message<schema::Sample>& sample, std::string_view key, schema::Label field,
                 std::int64_t value) {
    Message<schema::Label> label(sample, schema::Sample::label);
    label.add_int64(schema::Label::key, string(key));
    label.add_int64(field, value);
  }

  void add_type(schema::Profile field, const ValueType& type) {
    Message<schema::ValueType> message(main_.profile, field);
    message.add_int64(schema::ValueType::type, string(type.type));
    message.add_int64(schema::ValueType::unit, string(type.unit));
  }

  void add_header() {
    using enum schema::Profile;
    const KindTraits& traits = traits_of(snapshot_.kind);
    for (const ValueType& type : traits.sample_types) add_type(sample_type, type);
    add_type(period_type, traits.period_type);
    main_.profile.add_int64(period, snapshot_.period);
    main_.profile.add_int64(time_nanos, snapshot_.time);
    main_.profile.add_int64(duration_nanos, snapshot_.duration);
    main_.profile.add_int64(default_sample_type, string(traits.default_sample_type));
    if (base::Namer::failure().empty()) return;
    base::Text text;
    text.append("Names are missing: ", base::Namer::failure(),
                ". go tool pprof can add them from the binary.");
    main_.profile.add_int64(comment, string(text.view()));
  }

  const Snapshot& snapshot_;
  base::Namer namer_;  // First, since its lock also covers the others' use of the arena.
  base::Vector<UsedModule> modules_;
  Part main_;
  Part mappings_;
  Part locations_;
  Part functions_;
  Part strings_;
};

}  // namespace

void write_proto(const Snapshot& snapshot, base::Text& out) { ProtoWriter(snapshot).write(out); }

}  // namespace heddle::profiler
