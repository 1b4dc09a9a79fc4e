#include "racert/clocks/clock.h"

#include <algorithm>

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
  if (borrowed_size_ > 0 && size <= borrowed_size_) {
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

[[clang::preserve_most]] Stamp Clock::get_beyond_size(Slot slot) const {
  return std::max(tree_.get(slot), slot == loose_slot_ ? loose_stamp_ : Stamp::none);
}

bool Clock::knows_all_of(const Clock& other) const {
  for (std::uint32_t slot = 0; slot < other.size_; slot++) {
    if (other.flat_[slot] > get(Slot{slot})) return false;
  }
  return knows_tree_of(other, Slot::none);
}

bool Clock::knows_tree_of(const Clock& other, Slot except) const {
  const auto is_known = [&](Slot slot, Stamp stamp) {
    return slot == except || stamp <= get(slot);
  };
  for (std::uint32_t first = flat_slots; first < most_compared_slots && !other.tree_.empty();
       first += 1 << ClockTree::leaf_bits) {
    const std::span<const Stamp> leaf = other.tree_.leaf_of(Slot{first});
    if (leaf.data() == tree_.leaf_of(Slot{first}).data()) continue;
    for (std::uint32_t index = 0; index < leaf.size(); index++) {
      if (!is_known(Slot{first + index}, leaf[index])) return false;
    }
  }
  return is_known(other.loose_slot_, other.loose_stamp_);
}

void Clock::keep_known_to(const Clock& other, base::ArenaCache& arena) {
  for (std::uint32_t slot = 0; slot < size_; slot++) {
    flat_[slot] = std::min(flat_[slot], other.get(Slot{slot}));
  }
  loose_stamp_ = std::min(loose_stamp_, other.get(loose_slot_));
  ClockTree before;
  before.assign(tree_, arena);
  for (Slot first = before.next_leaf(Slot::none); first != Slot::none;
       first = before.next_leaf(first)) {
    Slot slot = first;
    for (const Stamp stamp : before.leaf_of(first)) {
      if (const Stamp known = other.get(slot); known < stamp) tree_.set(slot, known, arena);
      slot = Slot{raw(slot) + 1};
    }
  }
  before.assign({}, arena);
}

void Clock::join_tree(const Clock& other, base::ArenaCache& arena) {
  tree_.join(other.tree_, arena);
  if (other.loose_stamp_ <= get_beyond_size(other.loose_slot_)) return;
  if (loose_slot_ == Slot::none || loose_slot_ == other.loose_slot_) {
    set_beyond_size(other.loose_slot_, other.loose_stamp_, arena);
  } else {
    tree_.set(other.loose_slot_, other.loose_stamp_, arena);
  }
}

void Clock::set_beyond_size(Slot slot, Stamp stamp, base::ArenaCache& arena) {
  if (raw(slot) >= flat_slots) {
    if (loose_slot_ != slot && loose_stamp_ > tree_.get(loose_slot_)) {
      tree_.set(loose_slot_, loose_stamp_, arena);
    }
    loose_slot_ = slot;
    loose_stamp_ = stamp;
    return;
  }
  resize(round_up(raw(slot) + 1, lanes), arena);
  flat_[raw(slot)] = stamp;
}

}  // namespace heddle::racert
