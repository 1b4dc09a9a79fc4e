// Slots whose tasks have finished, oldest first.
//
// A task may follow another in a slot if it starts after all that the other did: whoever learns a
// stamp of the new task is then rightly ordered after the old one.
#pragma once

#include <algorithm>
#include <optional>

#include "base/vector.h"
#include "racert/state/task.h"

namespace heddle::racert {

class SlotQueue {
 public:
  [[nodiscard]] std::size_t size() const { return slots_.size() - oldest_; }

  void push(VacatedSlot slot) { slots_.push_back(slot); }

  // The latest is the likeliest after a join, and the oldest after a wait for many. Those that fail
  // go to the back, since some will never be known.
  std::optional<VacatedSlot> take_known(const Clock& known) {
    constexpr std::size_t most_tries = 4;
    if (size() > 0 && known.knows(slots_.back().last_stamp)) return slots_.pop_back();
    for (std::size_t tries = std::min(size(), most_tries); tries > 0; tries--) {
      const VacatedSlot candidate = pop_oldest();
      if (known.knows(candidate.last_stamp)) return candidate;
      push(candidate);
    }
    return std::nullopt;
  }

  void move_into(base::Vector<VacatedSlot>& all) {
    while (size() > 0) all.push_back(pop_oldest());
  }

 private:
  VacatedSlot pop_oldest() {
    const VacatedSlot oldest = slots_[oldest_++];
    if (oldest_ > size()) {
      std::copy(slots_.begin() + oldest_, slots_.end(), slots_.begin());
      slots_.resize(size());
      oldest_ = 0;
    }
    return oldest;
  }

  base::Vector<VacatedSlot> slots_;
  std::size_t oldest_ = 0;
};

}  // namespace heddle::racert
