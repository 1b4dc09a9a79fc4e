#pragma once

#include "llvm-pass/llvm.h"
#include "llvm-pass/plan/plan.h"

namespace heddle::pass {

// Every access of `function` to memory that may be shared, each at its own instruction. A function
// that is excluded from checking has only its atomic operations listed, because they synchronise.
Plan find_accesses(llvm::Function& function, const PrivateObjects& private_objects);

}  // namespace heddle::pass
