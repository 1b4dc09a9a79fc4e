// A read that the optimiser invents is harmless to the program, but may race. Most passes invent
// none in a function with the sanitize_thread attribute. These functions deal with the others.
#pragma once

#include <llvm/IR/PassInstrumentation.h>

#include "llvm-pass/llvm.h"

namespace heddle::pass {

// Switches off the optimisations whose reads cannot be told from the program's afterwards. Call it
// before the pipeline runs. `callbacks` may be null.
void forbid_invented_reads(llvm::PassInstrumentationCallbacks* callbacks);

// Makes each load that feeds only one side of a select depend on its condition. Returns whether
// there was such a load.
bool undo_speculated_loads(llvm::Function& function);

}  // namespace heddle::pass
