// A wide access that the vectoriser makes of a loop's interleaved fields has one location, but
// stands for a line for each field. The module keeps those lines until its checks are planned.
#pragma once

#include <cstdint>

#include "llvm-pass/llvm.h"
#include "llvm-pass/plan/plan.h"

namespace heddle::pass {

// Gives `instruction` a scope of its own, and returns it. Unlike metadata or the location itself,
// the scope survives when the optimiser copies or rewrites the instruction.
llvm::DILocalScope* give_own_scope(llvm::Instruction& instruction);

// The scope of `instruction`'s location, or null.
const llvm::DILocalScope* scope_of(const llvm::Instruction& instruction);

// The fields of `wide` have `field_size` bytes each, and repeat `lines` from its first byte on.
void record_fields(llvm::Instruction& wide, std::uint64_t field_size,
                   llvm::ArrayRef<llvm::DILocation*> lines);

// Replaces each access with recorded fields by one for each field, at that field's line.
void split_into_fields(Plan& plan, const llvm::Module& module);

void forget_fields(llvm::Module& module);

}  // namespace heddle::pass
