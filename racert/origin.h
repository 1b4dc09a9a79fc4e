#pragma once

#include "base/address.h"

namespace heddle::racert {

// The frames of an event that lie above the running task's pushed frames.
struct Origin {
  Pc pc{};      // The innermost frame.
  Pc caller{};  // The return address of the function around `pc`, unless it pushed a frame.
};

}  // namespace heddle::racert
