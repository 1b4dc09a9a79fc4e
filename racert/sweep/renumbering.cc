#include "racert/sweep/renumbering.h"

#include <bit>

namespace heddle::racert {

Renumbering::Renumbering(Timeline& timeline) : timeline_(timeline) {
  old_.resize(timeline.block_count);
}

Renumbering::~Renumbering() {
  old_.release();
  results_.release();
  blocks_.release();
}

void Renumbering::place_record(SlotProgress& progress, NewBlock owner) {
  const bool same_task = progress.latest != Stamp::none &&
                         blocks_[block_of(progress.latest)].identity == owner.identity;
  if (same_task && !progress.separated) return;
  const Stamp next{raw(progress.latest) + 1};
  if (same_task && block_of(next) == block_of(progress.latest)) {
    progress = {.latest = next, .separated = false};
    return;
  }
  progress = {.latest = static_cast<Stamp>(blocks_.size() * stamps_per_block), .separated = false};
  blocks_.push_back(owner);
}

std::size_t Renumbering::plan() {
  results_.clear();
  blocks_.clear();
  blocks_.push_back({.slot = Slot::none, .identity = nullptr});
  base::Vector<SlotProgress> progress_by_slot;
  progress_by_slot.resize(timeline_.slot_count);
  for (std::size_t block = 0; block < old_.size(); block++) {
    Block& old = old_[block];
    old.first_result = results_.size();
    const NewBlock owner{.slot = slot_of_block[block],
                         .identity = timeline_.identity_of_block[block]};
    SlotProgress& progress = progress_by_slot[raw(owner.slot)];
    for (StampSet rest = old.in_records | old.in_clocks; rest != 0; rest &= rest - 1) {
      const StampSet bit = rest & (0 - rest);
      if ((old.in_records & bit) != 0) place_record(progress, owner);
      if ((old.in_clocks & bit) != 0) progress.separated = true;
      results_.push_back(progress.latest);
    }
  }
  progress_by_slot.release();
  return blocks_.size();
}

Stamp Renumbering::for_clock_entry(Stamp stamp) const {
  const Block& old = old_block_of(stamp);
  const StampSet earlier = (old.in_records | old.in_clocks) & (bit_of(stamp) - 1);
  return results_[old.first_result + std::popcount(earlier)];
}

void Renumbering::commit() {
  for (std::size_t block = 0; block < blocks_.size(); block++) {
    slot_of_block[block] = blocks_[block].slot;
    timeline_.identity_of_block[block] = blocks_[block].identity;
  }
  timeline_.block_count = blocks_.size();
}

}  // namespace heddle::racert
