#pragma once

#include "base/address.h"

namespace heddle::runtime {

// No stack that makecontext was given lies in `range` any longer.
void forget_contexts_in(AddressRange range);

// Puts the calling thread back on its own task, if it is on that of a context.
void leave_contexts();

}  // namespace heddle::runtime
