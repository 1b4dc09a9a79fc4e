// From a conflict between two records to a call of the reporter.
#pragma once

#include "base/lock.h"
#include "racert/shadow/record.h"
#include "racert/state/thread.h"

namespace heddle::racert {

// Held while the reporter runs. It ranks before the right to stop the world.
extern constinit base::Lock report_lock;

// The records race on the granule at `granule`. Needs an Entry; the report follows when it ends.
[[gnu::cold]] void note_race(Thread& thread, Address granule, Record current, Record previous);

void report_pending_races(Thread& thread);

// Needs a busy thread or a stopped world.
void forget_reported_races();

// Ends the effect of ignore_races_in() inside `range`. Needs an Entry.
void stop_ignoring_races_in(AddressRange range);

}  // namespace heddle::racert
