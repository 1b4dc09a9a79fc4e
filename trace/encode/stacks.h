// The stacks that a trace refers to. They get their names when it ends, since the symbolizer would
// disturb the program and hold up the collector. It follows the arena's rules.
//
// Go groups goroutines by the function that they begin with. In C++ that is a template of the
// library's, so a group here is those that are started in one place, and it is named after the
// outermost function of the program's own in their stacks.
#pragma once

#include <array>
#include <optional>
#include <span>
#include <string_view>

#include "base/hash_map.h"
#include "base/namer.h"
#include "base/stack_table.h"
#include "trace/encode/writer.h"
#include "trace/record/events.h"

namespace heddle::tracer {

// One function in a stack. What is unknown is empty or zero, and the texts last for ever.
struct Frame {
  Address instruction{};  // Shared by the functions that are inlined there.
  std::string_view function;
  std::string_view file;
  std::string_view module;
  std::uint32_t line = 0;
};

// A base::StackId, or a stack of one frame that stands for a reason or a group.
enum class StackNumber : std::uint32_t { none = 0 };

class Stacks {
 public:
  Stacks() = default;
  Stacks(const Stacks&) = delete;
  Stacks& operator=(const Stacks&) = delete;
  ~Stacks();

  StackNumber add(std::span<const Pc> frames);

  // Stands for the creation of a goroutine that was waiting when the trace began.
  static StackNumber of_earlier_wait(Reason reason);

  StackNumber group_started_at(Pc site);
  StackNumber group_started_from(StackNumber creation, Pc routine);
  StackNumber group_of_its_own(std::string_view name);  // `name` must last for ever.

  // `stack` is that of a member of the group.
  void add_sample(StackNumber group, StackNumber stack);

  // Whether it has been offered enough stacks that walking another is not worth the time.
  [[nodiscard]] bool is_well_sampled(StackNumber group) const;

  void write(Writer& writer, base::Namer& namer);

 private:
  struct Group {
    StackNumber creation{};
    std::string_view name;  // For want of a better one.
    std::array<StackNumber, 8> samples{};
    std::size_t offers = 0;
  };

  StackNumber add_group(const Group& group);
  [[nodiscard]] Group& group_at(StackNumber group) const;
  std::span<const Frame> frames_of(StackNumber stack, base::Namer& namer);
  std::optional<Frame> common_function(const Group& group, base::Namer& namer);
  void write_group(StackNumber number, Writer& writer, base::Namer& namer);
  void write_frames(StackNumber number, std::span<const Frame> frames, Writer& writer);

  base::HashMap<bool> is_used_;
  base::Vector<StackNumber> used_;
  base::Vector<Group> groups_;
  base::HashMap<StackNumber> groups_by_site_;
  base::HashMap<StackNumber> groups_by_creation_;
  base::Vector<Frame> frames_;
  base::Vector<std::uint64_t> values_;
};

}  // namespace heddle::tracer
