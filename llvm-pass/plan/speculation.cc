#include "llvm-pass/plan/speculation.h"

#include <llvm/Analysis/Loads.h>

namespace heddle::pass {
namespace {

// The select that alone uses `load`, if the load may have been speculated and can move down to it.
llvm::SelectInst* selecting_user(llvm::LoadInst& load) {
  if (!load.isSimple() || !load.hasOneUse()) return nullptr;
  auto* select = llvm::dyn_cast<llvm::SelectInst>(load.user_back());
  if (select == nullptr || select->getParent() != load.getParent() ||
      select->getCondition() == &load || select->getCondition()->getType()->isVectorTy() ||
      !llvm::isDereferenceablePointer(load.getPointerOperand(), load.getType(),
                                      load.getDataLayout())) {
    return nullptr;
  }
  const bool can_move = llvm::none_of(llvm::make_range(load.getIterator(), select->getIterator()),
                                      [](const auto& each) { return each.mayHaveSideEffects(); });
  return can_move ? select : nullptr;
}

void make_conditional(llvm::LoadInst& load, llvm::SelectInst& select) {
  Builder builder(&select);
  llvm::Value* chosen = builder.CreateFreeze(select.getCondition());
  if (select.getFalseValue() == &load) chosen = builder.CreateNot(chosen);
  llvm::BasicBlock* before = select.getParent();
  llvm::Instruction* end = llvm::SplitBlockAndInsertIfThen(chosen, select.getIterator(), false);
  load.moveBefore(*end->getParent(), end->getIterator());
  builder.SetInsertPoint(&select);
  llvm::PHINode* value = builder.CreatePHI(load.getType(), 2);
  load.replaceAllUsesWith(value);
  value->addIncoming(&load, end->getParent());
  value->addIncoming(llvm::PoisonValue::get(load.getType()), before);
}

}  // namespace

void forbid_invented_reads(llvm::PassInstrumentationCallbacks* callbacks) {
  // Loads a variable before a loop that updates it only under a condition.
  set_default_option("disable-licm-promotion", "true");
  // Loads whole vectors, past the element at which a search ends.
  set_default_option("enable-early-exit-vectorization", "false");
  // Moves a callee's conditional load into its callers.
  if (callbacks == nullptr) return;
  callbacks->registerShouldRunOptionalPassCallback(
      [](llvm::StringRef pass, const auto& /*unit*/) { return pass != "ArgumentPromotionPass"; });
}

bool undo_speculated_loads(llvm::Function& function) {
  llvm::SmallVector<std::pair<llvm::LoadInst*, llvm::SelectInst*>> speculated;
  for (llvm::Instruction& instruction : llvm::instructions(function)) {
    auto* load = llvm::dyn_cast<llvm::LoadInst>(&instruction);
    if (load == nullptr) continue;
    if (llvm::SelectInst* select = selecting_user(*load)) speculated.emplace_back(load, select);
  }
  for (const auto [load, select] : speculated) make_conditional(*load, *select);
  return !speculated.empty();
}

}  // namespace heddle::pass
