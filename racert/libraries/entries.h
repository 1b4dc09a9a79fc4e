// What the tasks of one thread knew when they entered the libraries of one group.
//
// The log has a snapshot for each epoch in which the thread entered. A snapshot's clock also holds
// all that the earlier ones do. When the log is full, two neighbours become one, with the earlier
// epoch and the later clock. The log may therefore say that something was known too early, but
// never too late, so it can only make a race less certain.
//
// Only the thread adds to its log. It does so under the log's lock, which is in its own cache, and
// before it runs the library's code. Other threads take the lock only once they have found a race.
#pragma once

#include <array>
#include <span>

#include "racert/libraries.h"
#include "racert/state/thread.h"

namespace heddle::racert {

class alignas(base::cache_line_size) EntryLog {
 public:
  struct Snapshot {
    Stamp epoch{};
    LibraryId library{};      // The last that was entered.
    std::uint64_t began = 0;  // By the cycle counter.
    Clock clock;
  };

  void add(Thread& thread, LibraryId library, Stamp epoch, std::uint64_t now);

  // Calls `function` with the snapshot of the entries up to `epoch`, if there were any.
  template <class Function>
  void look_up(Stamp epoch, Function function) {
    const base::Hold hold(lock_);
    for (std::size_t index = count_; index-- > 0;) {
      if (snapshots_[index].epoch <= epoch) return function(snapshots_[index]);
    }
  }

  // Needs a stopped world.
  std::span<Snapshot> snapshots() { return {snapshots_.data(), count_}; }

 private:
  void append(Thread& thread, Stamp epoch, std::uint64_t now);
  void merge_closest(std::uint64_t now);

  base::Lock<base::LockRank::library_entries> lock_;
  std::size_t count_ = 0;
  std::array<Snapshot, 24> snapshots_;
};

// What a thread keeps for the opaque libraries, once it has had to do with one.
struct Crossings {
  std::array<std::atomic<EntryLog*>, most_library_groups> logs{};

  // What may happen before the task with this number, as far as that has been worked out.
  Clock possibly_known;
  std::uint32_t possibly_known_by = 0;
};

Crossings& crossings_of(Thread& thread);

}  // namespace heddle::racert
