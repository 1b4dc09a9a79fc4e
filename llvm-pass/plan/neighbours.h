#pragma once

#include "llvm-pass/llvm.h"
#include "llvm-pass/plan/plan.h"

namespace heddle::pass {

// Gives one check to the accesses that one source line makes to neighbouring bytes, if they fit one
// scalar hook. It covers exactly their bytes, and stands where the first of them did.
void merge_neighbours(Plan& plan, llvm::Function& function,
                      llvm::FunctionAnalysisManager& analyses);

}  // namespace heddle::pass
