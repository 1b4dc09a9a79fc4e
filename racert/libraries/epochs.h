// The time of each group of opaque libraries. Everything here needs an Entry.
//
// A group has a task that never runs. That task's stamps are the group's epochs, so a clock can
// hold an epoch, and every edge passes it on for nothing.
//
// An epoch only rises, under the group's lock, and is read without it. A task reads it before it
// enters a library and after it comes out. If the library has ordered the one before the other, the
// second reading is therefore no lower than the first. When an epoch ends is only a matter of
// precision.
#pragma once

#include <bit>

#include "racert/libraries.h"
#include "racert/state/thread.h"

namespace heddle::racert {

template <class Function>
[[gnu::always_inline]] inline void for_each_group(GroupSet groups, Function function) {
  for (; groups != 0; groups &= groups - 1) {
    function(static_cast<unsigned>(std::countr_zero(groups)));
  }
}

// None if no task has entered the group yet.
Stamp current_epoch(unsigned group);

// The epoch of an entry at `now`, by the cycle counter. It is a new one, unless entries are so
// frequent that threads would spend their time passing it between them.
Stamp epoch_of_entry(Thread& thread, unsigned group, std::uint64_t now);

// After a sweep has given every task a new stamp.
void restart_epochs();

}  // namespace heddle::racert
