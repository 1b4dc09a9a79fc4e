// A task's state. It is used by the thread that runs the task, by its joiner once it has ended, and
// by a thread that has stopped the world.
#pragma once

#include <array>
#include <atomic>
#include <cstdint>
#include <span>

#include "base/address.h"
#include "base/cpu.h"
#include "base/fatal.h"
#include "base/vector.h"
#include "racert/abi.h"
#include "racert/clocks/clock.h"
#include "racert/report/race.h"

namespace heddle::racert {

struct Thread;

// Names one state of one sync object's clock, for ever.
enum class SyncVersion : std::uint64_t {};

struct HeldLock {
  Address address;
  LockDescription description;
  unsigned depth;
};

struct VacatedSlot {
  Slot slot;
  Stamp last_stamp;  // Of its last task's last record or release.
};

// The part of a task that outlives it, while shadow memory holds any of its accesses.
struct TaskIdentity {
  TaskDescription description;
  bool referenced = false;  // Scratch for a sweep.
};

// Added to a site's key, this makes one that no cache holds.
inline constexpr std::uint64_t detour = 0x6a09'e667'f3bc'c909;

struct alignas(base::cache_line_size) Task {
  Clock clock;  // Its own entry is `stamp`.
  Stamp stamp{};
  Stamp stamps_end{};
  Stamp last_recorded{};  // No record of the task has a later stamp.
  Stamp last_released{};
  Slot slot{};  // None if there was no slot left: the task then only passes order on.
  unsigned ignoring_accesses = 0;
  // `held_locks_hash`, plus a `detour` for each reason to keep the hooks from their short cuts.
  std::uint64_t hook_salt = 0;
  std::uint64_t held_locks_hash = 0;
  unsigned ignoring_synchronization = 0;
  unsigned blocks_last_taken = 0;
  std::uint32_t number = 0;  // The low half of its TaskId.

  // A clock that knows this stamp knows all that the task does beyond the flat slots, bar its own.
  Stamp tree_origin = Stamp::unknowable;

  Clock at_release_fence;   // What a relaxed store publishes.
  Clock for_acquire_fence;  // What relaxed loads have brought.

  // Clocks that need no second join, hashed by address.
  using SeenVersions = std::array<SyncVersion, 4>;
  SeenVersions acquired{};
  SeenVersions acquired_for_fence{};

  base::Vector<HeldLock> held_locks;
  AddressRange stack;
  AddressRange thread_locals;
  std::span<abi::Frame> frames;
  abi::Frame* top_when_suspended = nullptr;
  abi::Walk* walk_when_suspended = nullptr;
  abi::LibraryId library_when_suspended{};

  // How many of the program's own requests to ignore something are open, and where the first began.
  unsigned open_annotations = 0;
  base::StackId first_open_annotation{};

  std::uint16_t stamps_for_flags = 0;  // Left for volatile writes.

  TaskIdentity* identity = nullptr;
  Thread* own_thread = nullptr;  // For a task of kind `thread`, until the thread is gone.
  bool has_begun = false;
  unsigned references = 0;  // Its creator's and its own thread's. None for a spare.

  // Joins `other` into the clock. A task that knows `origin` knows all of `other`.
  void learn(const Clock& other, Stamp origin, base::ArenaCache& arena) {
    clock.join(other.flat(), arena);
    if (other.is_flat()) [[likely]] {
      return;
    }
    // Where many tasks take turns with a lock, this spares each a walk through the whole tree.
    if (other.knows(tree_origin)) {
      HEDDLE_DEBUG_CHECK(other.knows_tree_of(clock, slot));
      clock.assign_tree(other, arena);
      if (slot != Slot::none) clock.set(slot, stamp, arena);
      tree_origin = origin;
    } else {
      clock.join_tree(other, arena);
      tree_origin = Stamp::unknowable;
    }
    HEDDLE_DEBUG_CHECK(clock.knows_all_of(other));
  }

  // For the checked build, of a task that has begun.
  void check() const {
    // The hooks in assembly know of no other way to ignore accesses.
    HEDDLE_CHECK(ignoring_accesses == 0 || hook_salt != held_locks_hash);
    if (slot == Slot::none) return HEDDLE_CHECK(ignoring_accesses > 0);
    HEDDLE_CHECK(slot_of(stamp) == slot && stamp < stamps_end);
    HEDDLE_CHECK(clock.get(slot) == stamp);
    HEDDLE_CHECK(last_recorded <= stamp && last_released < stamp);
  }

  void begin_ignoring_accesses() {
    ignoring_accesses++;
    hook_salt += detour;
  }
  void end_ignoring_accesses() {
    ignoring_accesses--;
    hook_salt -= detour;
  }
  void add_to_held_locks_hash(std::uint64_t difference) {
    held_locks_hash += difference;
    hook_salt += difference;
  }
};

}  // namespace heddle::racert
