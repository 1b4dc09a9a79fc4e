// Sets of labels, each stored once and never freed.
#pragma once

#include <cstdint>
#include <span>
#include <string_view>

namespace heddle::profiler {

enum class LabelSet : std::uint32_t { empty = 0 };

struct Label {
  std::string_view key;
  std::string_view value;
};

// `outer` with one more label, which replaces any of the same key. Once the table is full, the
// result is a set that says so.
LabelSet with_label(LabelSet outer, Label label);

inline constexpr std::size_t most_labels = 64;

// The innermost labels that fit, sorted by key. It takes no lock.
std::span<Label> labels_in(LabelSet set, std::span<Label> buffer);

}  // namespace heddle::profiler
