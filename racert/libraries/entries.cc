#include "racert/libraries/entries.h"

#include <algorithm>

namespace heddle::racert {

void EntryLog::add(Thread& thread, LibraryId library, Stamp epoch, std::uint64_t now) {
  const base::Hold hold(lock_);
  if (count_ == 0 || snapshots_[count_ - 1].epoch != epoch) [[unlikely]] {
    append(thread, epoch, now);
  }
  Snapshot& latest = snapshots_[count_ - 1];
  latest.library = library;
  latest.clock.join(thread.task->clock, thread.arena);
}

[[gnu::noinline]] void EntryLog::append(Thread& thread, Stamp epoch, std::uint64_t now) {
  HEDDLE_DEBUG_CHECK(count_ == 0 || snapshots_[count_ - 1].epoch < epoch);
  if (count_ == snapshots_.size()) merge_closest(now);
  Snapshot& fresh = snapshots_[count_];
  fresh.epoch = epoch;
  fresh.began = now;
  if (count_ > 0) fresh.clock.assign(snapshots_[count_ - 1].clock, thread.arena);
  count_++;
}

// The later of the two is then dated too early. That matters least where the error is a small part
// of its age.
void EntryLog::merge_closest(std::uint64_t now) {
  const auto error = [&](std::size_t later) {
    const std::uint64_t end = later + 1 < count_ ? snapshots_[later + 1].began : now;
    return static_cast<float>(end - snapshots_[later - 1].began) /
           static_cast<float>((now - snapshots_[later].began) | 1);
  };
  std::size_t later = 1;
  float least = error(later);
  for (std::size_t index = 2; index < count_; index++) {
    if (const float each = error(index); each < least) {
      least = each;
      later = index;
    }
  }
  snapshots_[later].epoch = snapshots_[later - 1].epoch;
  snapshots_[later].began = snapshots_[later - 1].began;
  // The earlier one goes to the end, where append() uses its clock's memory again.
  std::rotate(&snapshots_[later - 1], &snapshots_[later], snapshots_.data() + count_);
  count_--;
}

Crossings& crossings_of(Thread& thread) {
  if (thread.crossings == nullptr) [[unlikely]] {
    thread.crossings = base::create<Crossings>();
  }
  return *thread.crossings;
}

}  // namespace heddle::racert
