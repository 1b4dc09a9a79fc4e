// From a conflict between two records to a Race that waits in its thread to be reported.
#pragma once

#include "racert/shadow/record.h"
#include "racert/state/thread.h"

namespace heddle::racert {

// The records race on the granule at `granule`. Needs an Entry; the report follows when it ends.
// Returns whether that is certain, and of a kind that is reported.
[[gnu::cold]] bool note_race(Thread& thread, Address granule, Record current, Record previous);

// A thread's cache of hashes, for work on races that it need not do again. Needs an Entry.
void remember_key(Thread& thread, std::uint64_t key);
bool remembers_key(Thread& thread, std::uint64_t key);

// Stamps and sites have new meanings. Needs a stopped world.
void forget_keys();

// Needs a busy thread or a stopped world.
void forget_reported_races();

}  // namespace heddle::racert
