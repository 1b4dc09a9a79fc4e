// A sweep renumbers every stamp, which makes room for new ones without losing any order, and frees
// the slots, identities, sites and shadow memory that nothing refers to any more.
#pragma once

#include "racert/state/thread.h"

namespace heddle::racert {

// Call these outside the engine.
void sweep_if_due(Thread& thread);
void sweep_now(Thread& thread);

}  // namespace heddle::racert
