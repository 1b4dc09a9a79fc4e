#pragma once

#include "llvm-pass/llvm.h"
#include "llvm-pass/plan/plan.h"

namespace heddle::pass {

// Sets Access::granule_offset wherever alignments or types suggest a value. Each access must still
// be at its own instruction.
void guess_granule_offsets(Plan& plan, llvm::Function& function,
                           llvm::FunctionAnalysisManager& analyses);

}  // namespace heddle::pass
