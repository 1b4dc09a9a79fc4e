#pragma once

#include "llvm-pass/llvm.h"
#include "llvm-pass/plan/plan.h"

namespace heddle::pass {

// In loops without barriers, checks a fixed address once before the loop, and a walk through an
// array once after it, as a range of exactly the bytes that were touched.
void move_checks_out_of_loops(Plan& plan, llvm::Function& function,
                              llvm::FunctionAnalysisManager& analyses);

}  // namespace heddle::pass
