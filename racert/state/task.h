// A task's state. It is used by the thread that runs the task, by its joiner once it has ended, and
// by a thread that has stopped the world.
#pragma once

#include <array>
#include <atomic>
#include <cstdint>
#include <span>

#include "base/address.h"
#include "base/cpu.h"
#include "base/vector.h"
#include "racert/abi.h"
#include "racert/report/race.h"
#include "racert/state/clock.h"

namespace heddle::racert {

struct Thread;

// Names one state of one sync object's clock, for ever.
enum class SyncVersion : std::uint64_t { changing = 0 };

struct HeldLock {
  Address address;
  LockDescription description;
  unsigned depth;
};

// The part of a task that outlives it, while shadow memory holds any of its accesses.
struct TaskIdentity {
  TaskDescription description;
  bool referenced = false;  // Scratch for a sweep.
};

struct alignas(base::cache_line_size) Task {
  Clock clock;  // Its own entry is `stamp`.
  Stamp stamp{};
  Stamp stamps_end{};
  Stamp last_recorded{};  // No record of the task has a later stamp.
  Stamp last_released{};
  Slot slot{};  // None if there was no slot left: the task then only passes order on.
  unsigned ignoring_accesses = 0;
  std::uint64_t held_locks_hash = 0;
  unsigned ignoring_synchronization = 0;
  unsigned blocks_last_taken = 0;
  std::uint32_t number = 0;  // The low half of its TaskId.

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

  TaskIdentity* identity = nullptr;
  Thread* own_thread = nullptr;  // For a task of kind `thread`, until the thread is gone.
  bool has_begun = false;
  Thread* last_thread = nullptr;
  unsigned references = 1;  // Its creator's and its own thread's; under the registry's lock.
  std::size_t registry_index = 0;
};

}  // namespace heddle::racert
