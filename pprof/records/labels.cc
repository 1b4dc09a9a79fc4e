// A set is a path in a tree of labels. Nodes are added under Exclusive, are never freed, and never
// change once their bucket names them. A node is complete before that store, and points only to
// older ones, so a reader without the lock follows whole nodes to the end of the chain. It may miss
// a set that is being added; it then searches again under the lock, so no set is stored twice.
#include "pprof/records/labels.h"

#include <algorithm>
#include <array>
#include <atomic>

#include "base/fatal.h"
#include "base/hash.h"
#include "base/pages.h"
#include "base/strings.h"
#include "pprof/records/exclusive.h"

namespace heddle::profiler {
namespace {

constexpr std::size_t most_sets = 1 << 20;
constexpr std::size_t most_bytes = 64 << 20;
constexpr LabelSet overflow{1};

struct Node {
  Label label;
  LabelSet outer;
  LabelSet next_in_bucket;
};

constinit Node* nodes = nullptr;
constinit std::size_t node_count = 0;
constinit std::size_t bytes_kept = 0;
constinit std::array<std::atomic<LabelSet>, most_sets / 4> buckets{};

Node& node_of(LabelSet set) { return nodes[static_cast<std::size_t>(set)]; }

LabelSet find(LabelSet set, LabelSet outer, Label label) {
  for (; set != LabelSet::empty; set = node_of(set).next_in_bucket) {
    const Node& node = node_of(set);
    if (node.outer == outer && node.label.key == label.key && node.label.value == label.value)
      break;
  }
  return set;
}

LabelSet add(std::atomic<LabelSet>& bucket, LabelSet outer, Label label) {
  if (nodes == nullptr) {
    nodes = static_cast<Node*>(base::map_pages(most_sets * sizeof(Node)));
    node_of(overflow).label = {.key = "heddle", .value = "too many different labels"};
    node_count = static_cast<std::size_t>(overflow) + 1;
  }
  HEDDLE_DEBUG_CHECK(static_cast<std::size_t>(outer) < node_count);
  const std::size_t size = label.key.size() + label.value.size();
  if (node_count == most_sets || size > most_bytes - bytes_kept) return overflow;
  bytes_kept += size;
  const auto set = static_cast<LabelSet>(node_count++);
  node_of(set) = {.label = {.key = base::keep(label.key), .value = base::keep(label.value)},
                  .outer = outer,
                  .next_in_bucket = bucket};
  bucket = set;
  return set;
}

}  // namespace

LabelSet with_label(LabelSet outer, Label label) {
  const std::uint64_t hash = base::mix(base::hash_of(label.key) + static_cast<std::uint32_t>(outer),
                                       base::hash_of(label.value));
  std::atomic<LabelSet>& bucket = buckets[hash % buckets.size()];
  if (const LabelSet known = find(bucket, outer, label); known != LabelSet::empty) return known;
  const Exclusive exclusive;
  const LabelSet known = find(bucket, outer, label);
  return known != LabelSet::empty ? known : add(bucket, outer, label);
}

std::span<Label> labels_in(LabelSet set, std::span<Label> buffer) {
  std::size_t count = 0;
  for (; set != LabelSet::empty && count < buffer.size(); set = node_of(set).outer) {
    const Label label = node_of(set).label;
    const std::span found = buffer.first(count);
    if (std::ranges::find(found, label.key, &Label::key) == found.end()) buffer[count++] = label;
  }
  std::ranges::sort(buffer.first(count), {}, &Label::key);
  return buffer.first(count);
}

}  // namespace heddle::profiler
