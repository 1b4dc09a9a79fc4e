// Faults in the use of locks: orders that can deadlock, and misuse. A host calls these beside the
// events of synchronization.h.
#pragma once

#include <cstdint>
#include <optional>

#include "racert/faults/running_task.h"
#include "racert/origin.h"

namespace heddle::racert {

// Call it if holds_locks(), before a lock that could wait for ever: not before a try or a timed
// one. Reports an inversion, unless the running task holds this very lock. Then it returns in which
// mode.
std::optional<LockMode> check_lock_order(Address lock, LockMode mode, Origin origin);

// The lock at this address is a new one, or has ended.
void forget_lock_order(Address lock);

// A task that does not hold the lock has unlocked it, or the engine has lost track of it. From now
// on, neither holding it nor not holding it proves anything.
[[gnu::cold, gnu::noinline]] void doubt_holders(Address lock);
bool are_holders_known(Address lock);

enum class Misuse : std::uint8_t {
  unlock_of_unlocked,
  unlock_of_anothers,
  unlock_of_unheld,  // One of the two above.
  double_lock,
  destroy_while_locked,
  shared_unlock_of_exclusive,
  exclusive_unlock_of_shared,
  lock_of_anothers,
  use_of_invalid,
  held_where_none_may_be,
};

[[gnu::cold]] void report_misuse(Misuse misuse, Address lock, Origin origin);

// For a lock that the program implements and annotates, before its lock_releasing().
void check_annotated_unlock(Address lock, LockMode mode, Origin origin);

}  // namespace heddle::racert
