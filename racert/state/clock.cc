#include "racert/state/clock.h"

#include "base/address.h"
#include "base/cpu.h"

namespace heddle::racert {

namespace {

// Whole cache lines, so that two threads' clocks never share one.
std::size_t bytes_for(std::uint32_t size) {
  return round_up(size * sizeof(Stamp), base::cache_line_size);
}

}  // namespace

void Clock::resize(std::uint32_t size, base::ArenaCache& arena) {
  if (size <= borrowed_size_) {
    for (std::uint32_t first = size_; first < size; first += lanes) group(first) = Group{};
    size_ = size;
    return;
  }
  Clock resized;
  if (size > 0) resized.flat_ = static_cast<Stamp*>(arena.take(bytes_for(size)));
  for (std::uint32_t first = 0; first < size; first += lanes) {
    resized.group(first) = first < size_ ? group(first) : Group{};
  }
  if (size_ > 0 && borrowed_size_ == 0) arena.give(flat_, bytes_for(size_));
  flat_ = resized.flat_;
  borrowed_size_ = 0;
  size_ = size;
}

void Clock::set_beyond_size(Slot slot, Stamp stamp, base::ArenaCache& arena) {
  if (raw(slot) >= flat_slots) {
    tree_.set(slot, stamp, arena);
    return;
  }
  resize(round_up(raw(slot) + 1, lanes), arena);
  flat_[raw(slot)] = stamp;
}

}  // namespace heddle::racert
