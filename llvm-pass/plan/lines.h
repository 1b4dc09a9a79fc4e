// A report names the line of an access, so the optimiser must neither drop that line nor fuse the
// accesses of several lines into one instruction.
#pragma once

#include <llvm/IR/PassInstrumentation.h>

#include "llvm-pass/llvm.h"

namespace heddle::pass {

// Call it before the pipeline runs. `callbacks` may be null.
void keep_lines_of_accesses(llvm::PassInstrumentationCallbacks* callbacks);

// Keeps runs of stores from becoming one fill. It must run before any other pass.
struct KeepStoresPass : llvm::PassInfoMixin<KeepStoresPass> {
  static llvm::PreservedAnalyses run(llvm::Module& module, llvm::ModuleAnalysisManager& analyses);
};

}  // namespace heddle::pass
