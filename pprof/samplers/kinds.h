// The kinds of profile, with the names and units that Go gives them.
#pragma once

#include <array>
#include <optional>
#include <string_view>

#include "base/namer.h"
#include "pprof/records/records.h"

namespace heddle::profiler {

struct ValueType {
  std::string_view type;
  std::string_view unit;
};

struct KindTraits {
  std::string_view name;
  std::string_view description;
  std::span<const ValueType> sample_types;
  ValueType period_type;
  std::string_view default_sample_type;
  void (*take)(Snapshot& snapshot);  // Null for the CPU profile, which is started and stopped.
};

// Indexed by Kind.
std::span<const KindTraits> all_kinds();

inline const KindTraits& traits_of(Kind kind) {
  return all_kinds()[static_cast<std::size_t>(kind)];
}
inline bool is_about_memory(Kind kind) { return kind == Kind::heap || kind == Kind::allocs; }
inline base::Innermost innermost_frame_of(Kind kind) {
  return is_about_memory(kind) ? base::Innermost::allocating : base::Innermost::entry;
}

std::optional<Kind> find_kind(std::string_view name);

// All that has been recorded so far, for any kind but the CPU profile.
void take_profile(Kind kind, Snapshot& snapshot);

// Without libm.
constexpr std::int64_t nearest(double value) {
  return static_cast<std::int64_t>(value + (value < 0 ? -0.5 : 0.5));
}

// The record's values as they are written; empty if all of them are zero.
std::span<std::int64_t> round_values(Kind kind, const Record& record,
                                     std::array<std::int64_t, 4>& buffer);

}  // namespace heddle::profiler
