// The places at which a loop's accesses are checked once it has ended.
#pragma once

#include "llvm-pass/llvm.h"

namespace heddle::pass {

struct LoopAnalyses {
  llvm::DominatorTree& dominators;
  llvm::LoopInfo& loops;
  llvm::ScalarEvolution& evolution;
};

struct Exit {
  llvm::BasicBlock* from;
  llvm::Instruction* position;  // Reached only from `from`.
};

// Whether `loop` has exits, and few enough that each may get checks of its own.
bool has_few_plain_exits(const llvm::Loop& loop);

// Whether `loop` may repeat `accesses` accesses so often that a call for a range costs less.
bool is_worth_a_range(const llvm::Loop& loop, std::size_t accesses, const LoopAnalyses& analyses);

// Puts a new block on each edge that leaves `loop`. It runs before the blocks of earlier calls, so
// walks are unlinked in the opposite order to that in which they were planned and linked.
llvm::SmallVector<Exit> split_exits(const llvm::Loop& loop, const LoopAnalyses& analyses);

}  // namespace heddle::pass
