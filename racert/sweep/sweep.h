// A sweep renumbers every stamp, which makes room for new ones without losing any order, and frees
// the slots, identities, sites and shadow memory that nothing refers to any more.
//
// It runs with the world stopped, so no lock is held and no stamp is on its way anywhere: each lies
// in a record, a clock or a list that walk.h visits. The first pass notes them all, and the second
// rewrites them by a map that keeps the result of every comparison between a record and a clock
// (see renumbering.h). Threads run the program meanwhile, with keys that match nothing, so their
// next access waits for the sweep.
#pragma once

#include "racert/state/thread.h"

namespace heddle::racert {

// Call these outside the engine.
void sweep_if_due(Thread& thread);
void sweep_now(Thread& thread);

}  // namespace heddle::racert
