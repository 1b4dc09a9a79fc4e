// Memory on which no race can occur, or on which races are not the program's.
#pragma once

#include "llvm-pass/llvm.h"
#include "llvm-pass/plan/plan.h"
#include "llvm-pass/plan/private_objects.h"

namespace heddle::pass {

bool is_vptr_access(const llvm::Instruction& instruction);

// Whether `address` is in a counter that profiling or coverage added.
bool is_counter(const llvm::Value* address);

class UnsharedMemory {
 public:
  explicit UnsharedMemory(const PrivateObjects& objects) : private_objects_(objects) {}

  bool needs_check(const llvm::Value* address, AccessKind kind) const;

 private:
  const PrivateObjects& private_objects_;
};

}  // namespace heddle::pass
