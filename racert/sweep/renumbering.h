// The map from the stamps before a sweep to those after it.
//
// All that matters of a record's stamp is how it compares with the entries of its slot in every
// clock. So the stamps of one task's records that no entry separates become one, and an entry
// becomes the new stamp of the latest record that it covers.
#pragma once

#include <cstdint>
#include <limits>

#include "base/vector.h"
#include "racert/state/timeline.h"

namespace heddle::racert {

class Renumbering {
 public:
  explicit Renumbering(Timeline& timeline);
  Renumbering(const Renumbering&) = delete;
  Renumbering& operator=(const Renumbering&) = delete;
  ~Renumbering();

  void note_record(Stamp stamp) { old_block_of(stamp).in_records |= bit_of(stamp); }
  void note_clock_entry(Stamp stamp) { old_block_of(stamp).in_clocks |= bit_of(stamp); }

  [[nodiscard]] bool has_records(std::size_t block) const { return old_[block].in_records != 0; }
  void drop_records(std::size_t block) { old_[block].in_records = 0; }

  // Returns the number of blocks that the new stamps take. It may be called again after more drops.
  std::size_t plan();

  // None for a record that is to be dropped.
  [[nodiscard]] Stamp for_record(Stamp stamp) const {
    return (old_block_of(stamp).in_records & bit_of(stamp)) == 0 ? Stamp::none
                                                                 : for_clock_entry(stamp);
  }
  [[nodiscard]] Stamp for_clock_entry(Stamp stamp) const;

  // Replaces the timeline's blocks with the planned ones.
  void commit();

 private:
  using StampSet = std::uint32_t;  // One bit for each stamp of a block.
  static_assert(stamps_per_block == std::numeric_limits<StampSet>::digits);

  struct Block {
    StampSet in_records;
    StampSet in_clocks;
    std::uint32_t first_result;
  };

  struct NewBlock {
    Slot slot;
    TaskIdentity* identity;
  };

  struct SlotProgress {
    Stamp latest;
    bool separated;  // A clock entry lies at or after the stamp that became `latest`.
  };

  [[nodiscard]] Block& old_block_of(Stamp stamp) const { return old_[block_of(stamp)]; }
  static StampSet bit_of(Stamp stamp) { return StampSet{1} << (raw(stamp) % stamps_per_block); }
  void place_record(SlotProgress& progress, NewBlock owner);

  Timeline& timeline_;
  base::Vector<Block> old_;
  base::Vector<Stamp> results_;  // For each noted stamp, in order.
  base::Vector<NewBlock> blocks_;
};

}  // namespace heddle::racert
