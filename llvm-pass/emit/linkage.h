// How an instrumented module meets the runtime, which only the executable contains.
#pragma once

#include "llvm-pass/llvm.h"

namespace heddle::pass {

// Adds the constructor that announces the module to the runtime, or stops a program that has none.
void add_module_constructor(llvm::Module& module);

// Makes the program's own references to the runtime weak, and keeps Clang's ThreadSanitizer pass
// from adding a strong one.
void weaken_runtime_references(llvm::Module& module);

// A program that defines a function of libc may pass the call on to __interceptor_NAME. The runtime
// has that name for what it intercepts, and this adds a weak definition for the rest.
void define_missing_interceptors(llvm::Module& module);

}  // namespace heddle::pass
