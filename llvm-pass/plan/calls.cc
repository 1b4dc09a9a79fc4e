#include "llvm-pass/plan/calls.h"

namespace heddle::pass {
namespace {

// Mathematics, which writes errno at most, and searches and comparisons of memory.
bool is_quiet_library_function(const llvm::Function& callee,
                               const llvm::TargetLibraryInfo& library) {
  const llvm::StringRef name = callee.getName();
  if (name == "__errno_location" || name.starts_with("__ctype_")) return true;
  llvm::LibFunc known{};
  return library.getLibFunc(callee, known) &&
         (callee.onlyReadsMemory() || callee.onlyWritesMemory());
}

// Assembly cannot reach the detector, unless it calls or switches stacks. Such code clobbers
// memory.
bool is_quiet_assembly(const llvm::CallBase& call) {
  const auto& assembly = *llvm::cast<llvm::InlineAsm>(call.getCalledOperand());
  const llvm::StringRef text = assembly.getAsmString();
  if (!llvm::isa<llvm::CallInst>(call) || !call.doesNotThrow()) return false;
  return text.trim().empty() ||
         (!llvm::StringRef(assembly.getConstraintString()).contains("~{memory}") &&
          !text.contains("call"));
}

bool is_quiet_call(const llvm::CallBase& call, const llvm::TargetLibraryInfo& library) {
  if (call.isInlineAsm()) return is_quiet_assembly(call);
  const llvm::Function* callee = call.getCalledFunction();
  if (callee == nullptr || call.doesNotReturn() || !call.doesNotThrow()) return false;
  if (callee->isIntrinsic()) return callee->getIntrinsicID() != llvm::Intrinsic::eh_sjlj_setjmp;
  if (!call.willReturn()) return false;
  // A declaration's attributes are not believed: a "pure" function may well take a lock.
  if (callee->isDeclaration()) return is_quiet_library_function(*callee, library);
  return callee->hasExactDefinition() && callee->hasNoSync() && callee->doesNotFreeMemory();
}

}  // namespace

bool is_real_call(const llvm::Instruction& instruction) {
  const auto* call = llvm::dyn_cast<llvm::CallBase>(&instruction);
  return call != nullptr && !call->isInlineAsm() &&
         call->getIntrinsicID() == llvm::Intrinsic::not_intrinsic;
}

bool is_barrier(const llvm::Instruction& instruction, const llvm::TargetLibraryInfo& library) {
  if (const auto* call = llvm::dyn_cast<llvm::CallBase>(&instruction)) {
    return !is_quiet_call(*call, library);
  }
  return instruction.isAtomic();
}

llvm::DenseSet<const llvm::Loop*> find_quiet_loops(const llvm::LoopInfo& loops,
                                                   const llvm::TargetLibraryInfo& library) {
  const auto has_barrier = [&](const llvm::BasicBlock* block) {
    return llvm::any_of(*block, [&](const auto& each) { return is_barrier(each, library); });
  };
  llvm::DenseSet<const llvm::Loop*> quiet;
  for (const llvm::Loop* loop : loops.getLoopsInPreorder()) {
    if (quiet.contains(loop->getParentLoop()) || llvm::none_of(loop->blocks(), has_barrier)) {
      quiet.insert(loop);
    }
  }
  return quiet;
}

}  // namespace heddle::pass
