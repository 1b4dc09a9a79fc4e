#pragma once

#include "llvm-pass/llvm.h"

namespace heddle::pass {

// Instruments an optimised module for the race engine. A second run changes nothing.
class RacePass : public llvm::PassInfoMixin<RacePass> {
 public:
  static llvm::PreservedAnalyses run(llvm::Module& module, llvm::ModuleAnalysisManager& analyses);

  // NOLINTNEXTLINE(readability-identifier-naming): LLVM's name.
  static bool isRequired() { return true; }
};

}  // namespace heddle::pass
