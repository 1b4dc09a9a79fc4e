#pragma once

#include "llvm-pass/llvm.h"

namespace heddle::pass {

// Locals that no other thread can reach, and the arguments that point only into such locals.
using PrivateObjects = llvm::DenseSet<const llvm::Value*>;

// No function of `module` may be instrumented yet: a check makes its address escape.
PrivateObjects find_private_objects(llvm::Module& module, llvm::FunctionAnalysisManager& analyses);

}  // namespace heddle::pass
