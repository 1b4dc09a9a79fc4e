#pragma once

#include "base/address.h"
#include "runtime/events/observers.h"

namespace heddle::runtime {

// A context will run on `range`. Coroutines that take turns on one stack, by copying it, share its
// fiber.
void add_stack(AddressRange range, events::Origin origin);

// Before any jump to another function's frame, on this stack or another.
void before_jump(Address stack_pointer);

// No stack of a context lies in `range` any longer.
void forget_contexts_in(AddressRange range);

// Puts the calling thread back on its own task, if it is on that of a context.
void leave_contexts();

}  // namespace heddle::runtime
