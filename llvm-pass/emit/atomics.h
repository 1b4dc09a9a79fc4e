#pragma once

#include "llvm-pass/emit/frame.h"
#include "llvm-pass/plan/plan.h"

namespace heddle::pass {

// Hands the atomic operations of `plan` to the engine. This erases their instructions.
void emit_atomics(const Plan& plan, const Frame& frame);

}  // namespace heddle::pass
