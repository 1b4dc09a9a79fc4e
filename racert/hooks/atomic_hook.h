// Lets a host that perturbs the schedule act before each atomic operation of the program.
#pragma once

#include "base/address.h"

namespace heddle::racert {

// Runs outside the engine, with the place of the operation. Set it before the program runs.
inline constinit void (*before_atomic_operation)(Pc pc) = nullptr;

// It keeps the registers, so that a hook pays only for the branch.
[[clang::preserve_most, gnu::cold, gnu::noinline]] inline void call_atomic_hook(Pc pc) {
  before_atomic_operation(pc);
}

[[gnu::always_inline]] inline Pc announce_atomic(Pc pc) {
  if (before_atomic_operation != nullptr) [[unlikely]] {
    call_atomic_hook(pc);
  }
  return pc;
}

}  // namespace heddle::racert
