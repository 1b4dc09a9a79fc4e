#pragma once

#include "llvm-pass/llvm.h"
#include "llvm-pass/plan/loop_exits.h"
#include "llvm-pass/plan/plan.h"

namespace heddle::pass {

// Plans checks at the exits of `loop` for its walks through arrays, and returns the accesses that
// those replace. The loop has no barriers, and runs each of `accesses` once in each complete
// iteration. One has run in the last iteration exactly if it dominates the block that left the
// loop.
llvm::SmallVector<const Access*> check_walks_at_exits(llvm::Loop& loop,
                                                      llvm::ArrayRef<const Access*> accesses,
                                                      const LoopAnalyses& analyses, Plan& plan);

}  // namespace heddle::pass
