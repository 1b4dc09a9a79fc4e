#pragma once

#include "racert/state/thread.h"

namespace heddle::racert {

// acquire_everything(), for a thread that has stopped the world already.
void acquire_everything_in_stopped_world(Thread& self);

}  // namespace heddle::racert
