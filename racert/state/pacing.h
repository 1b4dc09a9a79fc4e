// When to sweep. A sweep costs in proportion to the shadow memory in use, so the room that it
// leaves before the next one grows in the same proportion.
//
// Any thread may declare a sweep due, and gives itself the chore of sweeping as it does so. Only
// the sweep withdraws that, with the world stopped. Of several threads with the chore, the first to
// stop the world sweeps and the others find nothing due. Threads go on using resources until then,
// which is why each threshold lies well below its capacity.
#pragma once

#include <cstddef>
#include <cstdint>

#include "racert/state/thread.h"

namespace heddle::racert {

enum class Resource : std::uint8_t { stamp_blocks, vacated_slots, sites, mark_bytes };

// Asks for a sweep, once `thread` leaves the engine, if `amount` in use calls for one.
void note_usage(Thread& thread, Resource resource, std::size_t amount);

bool is_sweep_due();

// These need a stopped world.
void note_usage_after_sweep(Resource resource, std::size_t amount);
void note_sweep_done();

}  // namespace heddle::racert
