// From a conflict between two records to a Race that waits in its thread to be reported.
#pragma once

#include "racert/shadow/record.h"
#include "racert/state/thread.h"

namespace heddle::racert {

// The records race on the granule at `granule`. Needs an Entry; the report follows when it ends.
[[gnu::cold]] void note_race(Thread& thread, Address granule, Record current, Record previous);

// Needs a busy thread or a stopped world.
void forget_reported_races();

}  // namespace heddle::racert
