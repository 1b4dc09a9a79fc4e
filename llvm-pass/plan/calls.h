// What an instruction may do besides accessing memory.
#pragma once

#include "llvm-pass/llvm.h"

namespace heddle::pass {

// Whether `instruction` enters another function, as intrinsics and inline assembly do not.
bool is_real_call(const llvm::Instruction& instruction);

// Whether `instruction` may synchronise, free memory, or not go on to the next instruction. Between
// two barriers, an access races with the same accesses wherever it stands, so its check may move.
bool is_barrier(const llvm::Instruction& instruction, const llvm::TargetLibraryInfo& library);

// The loops of a function that hold no barrier.
llvm::DenseSet<const llvm::Loop*> find_quiet_loops(const llvm::LoopInfo& loops,
                                                   const llvm::TargetLibraryInfo& library);

}  // namespace heddle::pass
