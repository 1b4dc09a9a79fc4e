#pragma once

#include "llvm-pass/llvm.h"
#include "llvm-pass/plan/plan.h"

namespace heddle::pass {

// Removes each access that can race only if another does: one that touches the same bytes at least
// as strongly, and always runs before or after it with no barrier between.
void remove_redundant_accesses(Plan& plan, llvm::Function& function,
                               llvm::FunctionAnalysisManager& analyses);

}  // namespace heddle::pass
