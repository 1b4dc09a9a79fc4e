// What one pass over a trace finds: its strings, its stacks, and where the events of each lane lie.
// The events themselves stay in the input.
#pragma once

#include <cstdint>
#include <functional>
#include <string>
#include <unordered_map>
#include <vector>

#include "trace/view/decoder.h"

namespace heddle::tracer::view {

enum class StringId : std::uint64_t {};
enum class StackId : std::uint64_t { none = 0 };

struct Frame {
  std::uint64_t pc;
  StringId function;
  StringId file;
  std::uint64_t line;
};

struct Extent {
  std::uint64_t begin;
  std::uint64_t end;
};

struct LaneExtents {
  std::uint64_t lane = 0;
  std::vector<Extent> extents;  // Each begins with a batch event.
};

// Is told now and then what share of the work is done, from 0 to 1.
using ProgressReport = std::function<void(double share)>;

struct Trace {
  // Empty if there is none of that number.
  [[nodiscard]] std::string_view string(StringId id) const;
  [[nodiscard]] std::span<const Frame> stack(StackId id) const;

  const Input* input = nullptr;
  bool is_heddles = false;  // Whether it keeps to the conventions of format.h.
  double ticks_per_second = 0;
  std::uint64_t first_ticks = UINT64_MAX;
  std::uint64_t event_count = 0;
  std::vector<std::string> warnings;  // Whole sentences, on what is missing from it.
  std::vector<LaneExtents> lanes;
  std::unordered_map<StringId, std::string> strings;
  std::unordered_map<StackId, std::vector<Frame>> stacks;
};

// Keeps what comes before any damage. Throws BadTrace if that is nothing, or is past a limit.
Trace read_trace(const Input& input, const ProgressReport& report);

// The share of all the work that read_trace() stands for.
inline constexpr double reading_share = 0.2;

}  // namespace heddle::tracer::view
