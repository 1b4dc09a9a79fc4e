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

#include <atomic>
#include <optional>
#include <span>

#include "base/vector.h"
#include "racert/shadow/word.h"
#include "racert/state/thread.h"

namespace heddle::racert {

class Dispute {
 public:
  // A sweep may have emptied some.
  [[nodiscard]] std::span<Record> records() { return records_; }

  void keep(Record record);

  // For an access of the running task, which has been checked.
  void add(Thread& thread, Record access, ByteMask raced_bytes);

  // Whether the running task has made this very access, and nobody has written since. It needs no
  // lock.
  [[nodiscard]] bool has_lately_added(Thread& thread, Record access) const;

 private:
  friend std::optional<Word> open_dispute(Address granule, ByteMask raced_bytes);

  [[nodiscard]] std::uint64_t key_of(Record access) const;

  Address granule_{};
  std::atomic<std::uint64_t> version_ = 0;  // Rises with each new granule, and each write.
  ByteMask raced_bytes_ = 0;
  base::Vector<Record> records_;  // In the order in which their sites came.
};

// The word for a granule whose line is held, unless there are too many.
std::optional<Word> open_dispute(Address granule, ByteMask raced_bytes);

Dispute& dispute_of(Word word);

}  // namespace heddle::racert
