#pragma once

#include "llvm-pass/llvm.h"
#include "llvm-pass/plan/loop_exits.h"
#include "llvm-pass/plan/plan.h"

namespace heddle::pass {

// A cursor is a pointer or an index that moves past each element that one source line accesses, and
// otherwise stands still, as in `if (c) *out++ = c`. This plans one range for each cursor at the
// exits of `loop`, and returns the accesses that those replace. The loop has no barriers and no
// inner loops, and has a preheader and one latch.
llvm::SmallVector<const Access*> check_cursors_at_exits(llvm::Loop& loop,
                                                        llvm::ArrayRef<const Access*> accesses,
                                                        const LoopAnalyses& analyses, Plan& plan);

}  // namespace heddle::pass
