#include "racert/state/clock.h"

#include "base/address.h"

namespace heddle::racert {

void Clock::resize(std::uint32_t size, base::ArenaCache& arena) {
  if (size <= borrowed_size_) {
    for (std::uint32_t first = size_; first < size; first += lanes) group(first) = Group{};
    size_ = size;
    return;
  }
  Clock resized;
  if (size > 0) resized.flat_ = static_cast<Stamp*>(arena.take(size * sizeof(Stamp)));
  for (std::uint32_t first = 0; first < size; first += lanes) {
    resized.group(first) = first < size_ ? group(first) : Group{};
  }
  if (size_ > 0 && borrowed_size_ == 0) arena.give(flat_, size_ * sizeof(Stamp));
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
