#pragma once

#include "base/address.h"

// The place in the program from which the runtime was called. Use it in the entry point itself.
#define HEDDLE_CALLER ::heddle::pc_of(__builtin_return_address(0))
