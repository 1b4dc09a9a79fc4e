#include "pprof/records/records.h"

#include "base/fatal.h"
#include "base/lock_rank.h"
#include "base/stack_walker.h"
#include "pprof/records/exclusive.h"

namespace heddle::profiler {

Stack Stack::of_caller() {
  Stack stack;
  stack.size_ =
      base::walk_stack(base::Registers::current(), base::StackOwner::this_thread, stack.buffer_)
          .size();
  return stack;
}

std::size_t Records::add(const Record& record) {
  HEDDLE_DEBUG_CHECK(Exclusive::is_held() || base::holds_lock(base::LockRank::naming));
  const std::uint64_t key =
      static_cast<std::uint64_t>(record.stack) << 32 | static_cast<std::uint64_t>(record.labels);
  const std::uint32_t index = indices_.find_or_compute(key, [&] {
    records_.push_back({.stack = record.stack, .labels = record.labels});
    return static_cast<std::uint32_t>(records_.size() - 1);
  });
  Values& sums = records_[index].values;
  for (std::size_t i = 0; i < sums.size(); i++) sums[i] += record.values[i];
  return index;
}

std::size_t Records::add(std::span<const Pc> frames, LabelSet labels, const Values& values) {
  return add({.stack = base::stack_table().add(frames), .labels = labels, .values = values});
}

void Records::release() {
  records_.release();
  indices_.release();
}

Snapshot::~Snapshot() {
  const Exclusive exclusive;
  records.release();
}

void Snapshot::add(const Records& more, double factor) {
  const Exclusive exclusive;
  for (Record record : more) {
    for (double& value : record.values) value *= factor;
    records.add(record);
  }
}

}  // namespace heddle::profiler
