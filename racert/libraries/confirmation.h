// Giving an unconfirmed race the chance to become certain.
//
// Threads that call a library all the time seldom make two accesses without a crossing between
// them. So a thread that has just made the second access of an unconfirmed race pauses, before it
// can cross. If the other thread then repeats its access, no library can have ordered the two. A
// pause adds no order, and cannot make a correct program race.
#pragma once

#include <cstdint>

#include "racert/state/thread.h"

namespace heddle::racert {

// The running task has met an unconfirmed race, which `key` tells from others. Returns false if it
// is sure to have met it before. Needs an Entry, at whose end the thread may pause.
bool note_unconfirmed_instance(Thread& thread, std::uint64_t key);

// The chore.
void pause_for_confirmation(Thread& thread);

// From now on, every unconfirmed race is new.
void forget_unconfirmed_races();

}  // namespace heddle::racert
