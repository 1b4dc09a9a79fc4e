// Makes code safe for a goroutine, which may be on another thread after any call.
#pragma once

#include "llvm-pass/llvm.h"

namespace heddle::pass {

// Each returns whether it changed the module, and must run before the optimiser.

// Keeps the addresses of errno and of thread-local variables from being reused across a call.
bool reload_thread_locals(llvm::Module& module);

// Tells the runtime, if the program has it, of locks that only their owner's thread can unlock.
bool report_foreign_locks(llvm::Module& module);

}  // namespace heddle::pass
