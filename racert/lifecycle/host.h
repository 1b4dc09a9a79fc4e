#pragma once

#include "racert/engine.h"

namespace heddle::racert {

// Written only by initialize(), before the program runs.
inline constinit Host host;

}  // namespace heddle::racert
