#pragma once

#include "llvm-pass/llvm.h"

namespace heddle::pass {

// Whether `object` is a local variable, or an argument that is passed by value.
bool is_local(const llvm::Value* object);

// Whether another thread may learn the address of `local`. The search follows the address into the
// functions that the module defines, and through the locals that it is stored in. The answer is yes
// if it meets anything else, or takes too long.
bool may_escape(const llvm::Value& local, const llvm::TargetLibraryInfo& library);

}  // namespace heddle::pass
