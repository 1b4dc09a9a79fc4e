#pragma once

#include "llvm-pass/emit/frame.h"
#include "llvm-pass/emit/runtime.h"
#include "llvm-pass/llvm.h"
#include "llvm-pass/plan/plan.h"

namespace heddle::pass {

// Emits everything in `plan` but its atomic operations.
void emit_checks(const Plan& plan, llvm::Function& function, ThreadBlock& thread,
                 const Frame& frame);

}  // namespace heddle::pass
