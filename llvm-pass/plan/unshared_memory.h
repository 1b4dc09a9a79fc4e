// Memory on which no race can occur, or on which races are not the program's.
#pragma once

#include "llvm-pass/llvm.h"
#include "llvm-pass/plan/plan.h"

namespace heddle::pass {

bool is_vptr_access(const llvm::Instruction& instruction);

// Whether `address` is in a counter that profiling or coverage added.
bool is_counter(const llvm::Value* address);

// Answers for one function, which must not yet be instrumented: a check makes its address escape.
class UnsharedMemory {
 public:
  bool needs_check(const llvm::Value* address, AccessKind kind);

 private:
  bool is_private(const llvm::Value* object);

  llvm::DenseMap<const llvm::Value*, bool> private_objects_;
};

}  // namespace heddle::pass
