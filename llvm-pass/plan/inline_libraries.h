// The inline functions of libraries whose code does not say what the library promises.
#pragma once

#include "llvm-pass/llvm.h"

namespace heddle::pass {

// Corrects them. It must run before they are inlined.
class InlineLibrariesPass : public llvm::PassInfoMixin<InlineLibrariesPass> {
 public:
  static llvm::PreservedAnalyses run(llvm::Module& module, llvm::ModuleAnalysisManager& analyses);
  static bool isRequired() { return true; }  // NOLINT(readability-identifier-naming): LLVM's name.
};

}  // namespace heddle::pass
