// A node is either in the chain of its block's bucket or spare, and moves between the two only
// under Exclusive, together with its share of the records and of `bytes_in_use`. So the totals are
// always the sum of the chains.
//
// free() searches a chain without the lock, and must find its own block if that was sampled. The
// node was linked before malloc returned, and only this free can unlink it, so it is in the chain
// throughout. New nodes go in at the head, and hide nothing. A search can only go astray by
// following a node that has been unlinked and reused. A node is only ever reused as a node, so that
// cannot fault, and `removals` is counted between the two steps, so the search notices and tries
// again under the lock. A block is forgotten before the allocator has it back, so no address is in
// a chain twice.
#include "pprof/samplers/heap.h"

#include <algorithm>

#include "base/arena.h"
#include "base/fatal.h"
#include "pprof/records/exclusive.h"
#include "pprof/records/records.h"
#include "pprof/samplers/random.h"

namespace heddle::profiler {

struct SampledBlock {
  std::atomic<Address> block;
  std::atomic<SampledBlock*> next;
  std::size_t record = 0;
  double objects = 0;  // For which it stands.
  double bytes = 0;
};

constinit std::atomic<bool> has_sampled_heap = false;
constinit thread_local std::int64_t bytes_until_sample = 0;
constinit std::array<std::atomic<SampledBlock*>, 1 << 18> sampled_blocks{};

namespace {

enum Column : std::uint8_t { allocated_objects, allocated_bytes, live_objects, live_bytes };

constinit std::atomic<std::int64_t> rate = 0;
constinit std::atomic<std::uint64_t> removals = 0;
constinit std::atomic<std::uint64_t> bytes_in_use = 0;
constinit thread_local std::int64_t rate_of_countdown = 0;
constinit Records records;
constinit SampledBlock* spare_nodes = nullptr;

// While sampling is off, a thread looks at the rate again after the default distance.
std::int64_t next_distance(std::int64_t mean) {
  if (mean == 0) return default_heap_rate;
  return mean == 1 ? 0 : static_cast<std::int64_t>(random_gap() * static_cast<double>(mean));
}

// Under Exclusive: the link that leads to the block's node, or else the one that ends its chain.
std::atomic<SampledBlock*>& link_to(Address block) {
  std::atomic<SampledBlock*>* link = &bucket_of(block);
  while (*link != nullptr && link->load()->block != block) link = &link->load()->next;
  return *link;
}

// Under Exclusive. The records hold fractions, so their sum has errors of rounding.
void check_totals() {
  std::uint64_t whole_bytes = 0;
  double difference = 0;
  double allocated = 0;
  for (const std::atomic<SampledBlock*>& bucket : sampled_blocks) {
    for (const SampledBlock* node = bucket; node != nullptr; node = node->next) {
      HEDDLE_CHECK(&bucket_of(node->block) == &bucket);
      whole_bytes += static_cast<std::uint64_t>(node->bytes);
      difference += node->bytes;
    }
  }
  for (const Record& record : records) {
    difference -= record.values[live_bytes];
    allocated += record.values[allocated_bytes];
  }
  HEDDLE_CHECK(whole_bytes == bytes_in_use);
  HEDDLE_CHECK(std::max(difference, -difference) <= 1 + (allocated * 1e-9));
}

void remember(Address block, double objects, double bytes) {
  const Stack stack = Stack::of_caller();
  const Exclusive exclusive;
  HEDDLE_DEBUG_CHECK(link_to(block) == nullptr);
  SampledBlock* node = spare_nodes != nullptr ? std::exchange(spare_nodes, spare_nodes->next)
                                              : base::create<SampledBlock>();
  node->record = records.add(stack.frames(), LabelSet::empty, {objects, bytes, objects, bytes});
  node->objects = objects;
  node->bytes = bytes;
  bytes_in_use += static_cast<std::uint64_t>(bytes);
  node->block = block;
  node->next = bucket_of(block).load();
  bucket_of(block) = node;
}

bool may_be_sampled(Address block) {
  const std::uint64_t before = removals;
  for (const SampledBlock* node = bucket_of(block); node != nullptr; node = node->next) {
    if (node->block == block || removals != before) return true;
  }
  return removals != before;
}

}  // namespace

std::int64_t set_heap_rate(std::int64_t bytes) {
  constexpr std::int64_t largest = std::int64_t{1} << 50;
  if (bytes > 0) has_sampled_heap = true;
  bytes_until_sample = 0;
  rate_of_countdown = 0;
  return rate.exchange(std::clamp<std::int64_t>(bytes, 0, largest));
}

void sample_allocation(Address block, std::size_t size) {
  const std::int64_t mean = rate;
  // A countdown that was not drawn at this rate, such as a new thread's, says nothing.
  if (std::exchange(rate_of_countdown, mean) != mean) {
    bytes_until_sample = next_distance(mean) - static_cast<std::int64_t>(size);
    if (bytes_until_sample >= 0) return;
  }
  bytes_until_sample = next_distance(mean);
  if (mean == 0 || size == 0) return;
  const auto bytes = static_cast<double>(size);
  const double objects = mean == 1 ? 1 : 1 / chance_of_event(bytes / static_cast<double>(mean));
  remember(block, objects, objects * bytes);
}

void forget_if_sampled(Address block) {
  if (!may_be_sampled(block)) return;
  const Exclusive exclusive;
  std::atomic<SampledBlock*>& link = link_to(block);
  SampledBlock* node = link;
  if (node == nullptr) return;
  HEDDLE_DEBUG_CHECK(bytes_in_use >= static_cast<std::uint64_t>(node->bytes));
  link = node->next.load();
  removals++;
  records[node->record].values[live_objects] -= node->objects;
  records[node->record].values[live_bytes] -= node->bytes;
  bytes_in_use -= static_cast<std::uint64_t>(node->bytes);
  node->next = std::exchange(spare_nodes, node);
}

void take_heap_profile(Snapshot& snapshot) {
  const Exclusive exclusive;
  if (base::checked_build) check_totals();
  snapshot.period = rate;
  snapshot.add(records);
}

std::optional<std::uint64_t> estimate_heap_size() {
  return rate != 0 ? std::optional(bytes_in_use.load()) : std::nullopt;
}

void forget_freed_blocks() {
  const Exclusive exclusive;
  for (std::size_t index = 0; records.begin() + index != records.end(); index++) {
    Values& values = records[index].values;
    values[allocated_objects] = values[live_objects];
    values[allocated_bytes] = values[live_bytes];
  }
}

}  // namespace heddle::profiler
