#include "trace/encode/stacks.h"

#include <algorithm>

#include "base/cxx_name.h"
#include "base/path.h"
#include "base/strings.h"

namespace heddle::tracer {
namespace {

constexpr std::uint32_t first_reason = base::StackTable::capacity;
constexpr std::uint32_t first_group = first_reason + format::reasons.size();

// With inlined functions. Go's parser takes a thousand.
constexpr std::size_t most_frames = 512;

// A frame's pc is its identity to Go's tools, so those that share an instruction or have none
// differ above the bits of an address.
constexpr unsigned spare_bit = base::user_address_bits;

Address made_up_address(std::uint64_t hash) {
  return Address{(hash % (std::uint64_t{1} << spare_bit)) | std::uint64_t{1} << 62};
}

constexpr std::uint32_t raw(StackNumber stack) { return static_cast<std::uint32_t>(stack); }

bool is_annotation(const Frame& frame) {
  return frame.function.starts_with("__heddle_") || frame.file.ends_with("/heddle/trace.h") ||
         base::qualified_name(frame.function).starts_with("heddle::trace::");
}

bool is_in_system_library(const Frame& frame) {
  const std::string_view module = base::file_name_of(frame.module);
  return module.starts_with("libc.so") || module.starts_with("ld-linux") ||
         module.starts_with("libstdc++.so") || module.starts_with("libc++.so");
}

// What stands between the start of a thread or goroutine and the program's function.
bool is_plumbing(const Frame& frame) {
  const std::string_view name = base::qualified_name(frame.function);
  return name.starts_with("std::") || name.starts_with("heddle::") || name == "_start" ||
         name == "execute_native_thread_routine" || name == "pthread_create" ||
         name == "thrd_create" || base::contains(frame.file, "/include/heddle/") ||
         base::contains(frame.file, "/include/c++/") || is_in_system_library(frame);
}

void append_name(base::Text& text, const Frame& frame) {
  if (!frame.function.empty()) {
    text.append(frame.function);
  } else {
    text.append(base::file_name_of(frame.module), '@', base::Hex{raw(frame.instruction)});
  }
}

void append_functions(base::Vector<Frame>& frames, const base::NamedFrame& named) {
  const std::string_view module = named.module != nullptr ? named.module->path : "";
  if (named.symbols.empty()) frames.push_back({.instruction = named.instruction, .module = module});
  for (const base::Symbol& symbol : named.symbols) {
    frames.push_back({.instruction = named.instruction,
                      .function = base::display_name(symbol),
                      .file = symbol.file,
                      .module = module,
                      .line = symbol.line});
  }
}

}  // namespace

Stacks::~Stacks() {
  is_used_.release();
  used_.release();
  groups_.release();
  groups_by_site_.release();
  groups_by_creation_.release();
  frames_.release();
  values_.release();
}

StackNumber Stacks::add(std::span<const Pc> frames) {
  if (frames.empty()) frames = {&base::omitted_frames, 1};
  const StackNumber stack{static_cast<std::uint32_t>(base::stack_table().add(frames))};
  is_used_.find_or_compute(raw(stack), [&] {
    used_.push_back(stack);
    return true;
  });
  return stack;
}

StackNumber Stacks::of_earlier_wait(Reason reason) {
  return StackNumber{first_reason + static_cast<std::uint32_t>(reason)};
}

StackNumber Stacks::group_started_at(Pc site) {
  return groups_by_site_.find_or_compute(raw(site), [&] {
    return add_group(
        {.creation = site == Pc{} ? StackNumber::none : add({&site, 1}), .name = "goroutine"});
  });
}

StackNumber Stacks::group_started_from(StackNumber creation, Pc routine) {
  return groups_by_creation_.find_or_compute(base::mix(raw(creation), raw(routine)), [&] {
    const Pc as_return_address{raw(routine) + 1};
    return add_group(
        {.creation = creation, .name = "thread", .samples = {add({&as_return_address, 1})}});
  });
}

StackNumber Stacks::group_of_its_own(std::string_view name) { return add_group({.name = name}); }

StackNumber Stacks::add_group(const Group& group) {
  groups_.push_back(group);
  return StackNumber{static_cast<std::uint32_t>(first_group + groups_.size() - 1)};
}

Stacks::Group& Stacks::group_at(StackNumber group) const {
  return groups_[raw(group) - first_group];
}

void Stacks::add_sample(StackNumber group, StackNumber stack) {
  group_at(group).offers++;
  for (StackNumber& sample : group_at(group).samples) {
    if (sample == StackNumber::none) sample = stack;
    if (sample == stack) return;
  }
}

bool Stacks::is_well_sampled(StackNumber group) const { return group_at(group).offers >= 16; }

void Stacks::write(Writer& writer, base::Namer& namer) {
  for (const StackNumber stack : used_) write_frames(stack, frames_of(stack, namer), writer);
  for (std::uint32_t index = 0; index < format::reasons.size(); index++) {
    base::Text name;
    name.append(format::waiting_prefix, format::reasons[index].name);
    const Frame frame{.instruction = made_up_address(index), .function = name.view()};
    write_frames(StackNumber{first_reason + index}, {&frame, 1}, writer);
  }
  for (std::uint32_t index = 0; index < groups_.size(); index++) {
    write_group(StackNumber{first_group + index}, writer, namer);
  }
}

// Never empty, which Go's tools rely on.
std::span<const Frame> Stacks::frames_of(StackNumber stack, base::Namer& namer) {
  frames_.clear();
  if (stack != StackNumber::none) {
    for (const base::NamedFrame& frame : namer.frames_of(base::StackId{raw(stack)})) {
      append_functions(frames_, frame);
    }
  }
  std::span<const Frame> frames(frames_.begin(), frames_.end());
  while (!frames.empty() && is_annotation(frames.front())) frames = frames.subspan(1);
  if (!std::ranges::all_of(frames, is_plumbing)) {
    while (is_plumbing(frames.back())) frames = frames.first(frames.size() - 1);
  }
  static constexpr Frame unknown{.function = "[unknown]"};
  return frames.empty() ? std::span(&unknown, 1) : frames;
}

// None if the samples disagree, as when one place starts whatever function it is given.
std::optional<Frame> Stacks::common_function(const Group& group, base::Namer& namer) {
  std::optional<Frame> common;
  for (const StackNumber sample : group.samples) {
    const Frame frame = frames_of(sample, namer).back();
    // Without full debug information, an inlined lambda has only the name of its operator.
    if (frame.instruction == Address{} || frame.function.empty() || is_plumbing(frame) ||
        frame.function == "operator()") {
      continue;
    }
    if (common && common->function != frame.function) return std::nullopt;
    common = frame;
  }
  return common;
}

void Stacks::write_group(StackNumber number, Writer& writer, base::Namer& namer) {
  const Group& group = group_at(number);
  const std::optional<Frame> function =
      group.name == "main" ? std::nullopt : common_function(group, namer);
  const std::span<const Frame> creation = frames_of(group.creation, namer);
  const auto site = std::ranges::find_if_not(creation, is_plumbing);
  Frame frame = site != creation.end() ? *site : Frame{};
  base::Text name;
  name.append(function ? function->function : group.name);
  if (!function && frame.instruction != Address{})
    append_name(name.append(format::started_by), frame);
  frame.instruction =
      made_up_address(base::mix(base::hash_of(name.view()), function ? 0 : frame.line));
  frame.function = name.view();
  write_frames(number, {&frame, 1}, writer);
}

void Stacks::write_frames(StackNumber number, std::span<const Frame> frames, Writer& writer) {
  frames = frames.first(std::min(frames.size(), most_frames));
  values_.clear();
  values_.push_back(raw(number));
  values_.push_back(frames.size());
  for (const Frame& frame : frames) {
    base::Text name;
    base::Text file;
    append_name(name, frame);
    // A reader can tell the system's libraries by their paths, and not by those of their sources.
    const bool has_source = !frame.file.empty() && !is_in_system_library(frame);
    base::append_tidy_path(file, has_source ? frame.file : frame.module);
    const std::uint64_t variant = base::mix(base::hash_of(frame.function), frame.line) % (1 << 14);
    values_.push_back(raw(frame.instruction) | variant << spare_bit);
    values_.push_back(static_cast<std::uint64_t>(writer.string(name.view())));
    values_.push_back(static_cast<std::uint64_t>(writer.string(file.view())));
    values_.push_back(has_source ? frame.line : 0);
  }
  writer.write_stack({values_.begin(), values_.end()});
}

}  // namespace heddle::tracer
