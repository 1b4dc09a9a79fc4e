#pragma once

#include "llvm-pass/emit/frame.h"
#include "llvm-pass/emit/runtime.h"
#include "llvm-pass/plan/plan.h"

namespace heddle::pass {

// Keeps an abi::Walk up to date while the loop runs. Call this after adding the checks at its
// exits.
void emit_walk(const PendingWalk& walk, ThreadBlock& thread, const Frame& frame);

}  // namespace heddle::pass
