// Accesses to some of the lanes of a vector.
#pragma once

#include "llvm-pass/llvm.h"
#include "llvm-pass/plan/plan.h"
#include "llvm-pass/plan/unshared_memory.h"

namespace heddle::pass {

// Adds the lanes of `whole` that the program uses. The vectoriser reads every other field of an
// array by loading all of them and dropping the rest, which another thread may be writing.
void add_vector_load(llvm::LoadInst& load, const Access& whole, Plan& plan);

// Adds the access that `intrinsic` makes, if it is a masked, gathering or scattering one.
void add_vector_intrinsic(llvm::IntrinsicInst& intrinsic, const UnsharedMemory& unshared,
                          Plan& plan);

}  // namespace heddle::pass
