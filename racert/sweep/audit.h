// The checked build's examination of the whole engine. These need a stopped world.
#pragma once

#include "racert/sweep/renumbering.h"

namespace heddle::racert {

// Before the plan is carried out: it leaves each record known to the same clocks.
void audit_plan(const Renumbering& renumbering);

// After a sweep: every tile is consistent, and every slot has exactly one holder.
void audit_state();

}  // namespace heddle::racert
