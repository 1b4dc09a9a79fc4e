// Disputed granules: those on which a race has been found.
//
// Elsewhere an access takes the place of what it races with, and a task's second access under one
// stamp is not looked at. Either would let a race that is suppressed, or that repeats another, hide
// a different one. So a disputed granule keeps a record for each site, and its shadow word only
// names the Dispute. Nobody knows that word's stamp, so every access comes to History.
//
// A Dispute belongs to the holder of its tile and its line, and ends when anything else is stored
// in the word. Whoever then finds that may give it to another granule, under the lock of the table.
#pragma once

#include <array>
#include <atomic>
#include <bit>
#include <optional>
#include <span>

#include "base/vector.h"
#include "racert/shadow/succession.h"

namespace heddle::racert {

class Dispute {
 public:
  // Past this many, a record stays only for the sake of a byte that has not raced yet.
  static constexpr std::size_t usual_records = 64;

  // For a sweep, which may renumber or empty them.
  [[nodiscard]] std::span<Record> records_to_change() {
    witnesses_ = {};
    return records_;
  }

  // Visits those that the running task, which is about to add one, may not follow.
  template <class Function>
  [[gnu::always_inline]] void for_each_unknown(const Task& task, Function function) {
    RecordSet known = 0;
    for (const Witness& witness : witnesses_) {
      if (task.clock.knows(witness.stamp)) known |= witness.known;
    }
    for (std::size_t index = std::countr_one(known); index < records_.size();) {
      if (may_follow(task, records_[index])) {
        known |= bit_of(index);
      } else {
        function(records_[index]);
      }
      index++;
      if (index < usual_records) index += std::countr_one(known >> index);
    }
    witnesses_[raw(task.slot) % witnesses_.size()] = {.stamp = task.stamp, .known = known};
  }

  void keep(Record record);

  // For an access of the running task, which has been checked.
  void add(Thread& thread, Record access, ByteMask raced_bytes);

  // Whether the running task has made this very access, and nobody has written since. It needs no
  // lock.
  [[nodiscard]] bool has_lately_added(Thread& thread, Record access) const;

 private:
  friend std::optional<Word> open_dispute(Address granule, ByteMask raced_bytes);

  // A task that knows the stamp knows these of the first records, and need not look at them.
  using RecordSet = std::uint64_t;
  struct Witness {
    Stamp stamp{};
    RecordSet known = 0;
  };

  static RecordSet bit_of(std::size_t index) {
    return index < usual_records ? RecordSet{1} << index : 0;
  }

  [[nodiscard]] std::uint64_t key_of(Record access) const;

  Address granule_{};
  std::atomic<std::uint64_t> version_ = 0;  // Rises with each new granule, and each write.
  ByteMask raced_bytes_ = 0;
  std::array<Witness, 4> witnesses_{};
  base::Vector<Record> records_;  // In the order in which their sites came.
};

// The word for a granule whose line is held, unless there are too many.
std::optional<Word> open_dispute(Address granule, ByteMask raced_bytes);

Dispute& dispute_of(Word word);

}  // namespace heddle::racert
