#include "racert/state/pacing.h"

#include <algorithm>
#include <array>

#include "racert/clocks/limits.h"
#include "racert/layout/regions.h"
#include "racert/state/registry.h"

namespace heddle::racert {
namespace {

constinit std::array<std::size_t, 4> left_by_last_sweep{};
constinit std::atomic<bool> due = false;

// Each allowance stands for several times the work of sweeping a region or a task.
std::size_t threshold(Resource resource) {
  const std::size_t left = left_by_last_sweep[static_cast<std::size_t>(resource)];
  const std::size_t regions = region_count();
  switch (resource) {
    case Resource::stamp_blocks:
      return std::min((2 * left) + (1 << 17) + (regions * 1024) + (4 * listed_task_count()),
                      limits.stamp_blocks);
    case Resource::vacated_slots:
      return std::min((2 * left) + 64 + (regions * 32) + listed_task_count(), limits.slots / 2);
    case Resource::sites:
      return std::max(limits.sites / 2, left + (limits.sites / 4));
    case Resource::mark_bytes:
      return (2 * left) + (64 << 20) + (regions * region_size * 4);
  }
  __builtin_unreachable();
}

}  // namespace

void note_usage(Thread& thread, Resource resource, std::size_t amount) {
  if (amount < threshold(resource)) return;
  due = true;
  add_chore(thread, Chore::sweep);
}

bool is_sweep_due() { return due; }

void note_usage_after_sweep(Resource resource, std::size_t amount) {
  left_by_last_sweep[static_cast<std::size_t>(resource)] = amount;
}

void note_sweep_done() {
  HEDDLE_DEBUG_CHECK(has_stopped_world());
  due = false;
}

}  // namespace heddle::racert
