#include "llvm-pass/emit/runtime.h"

#include "llvm-pass/target.h"
#include "racert/abi.h"

namespace heddle::pass {

void SiteBuilder::enter_if_unlikely(llvm::Value* condition) {
  move_to(
      llvm::SplitBlockAndInsertIfThen(condition, GetInsertPoint(), /*Unreachable=*/false,
                                      llvm::MDBuilder(getContext()).createUnlikelyBranchWeights()));
}

llvm::PHINode* SiteBuilder::enter_loop(llvm::Value* initial) {
  llvm::BasicBlock* before = GetInsertBlock();
  move_to(&before->splitBasicBlock(GetInsertPoint())->front());
  llvm::PHINode* variable = CreatePHI(initial->getType(), 2);
  variable->addIncoming(initial, before);
  return variable;
}

void SiteBuilder::leave_loop(llvm::PHINode* variable, llvm::Value* next, llvm::Value* repeat) {
  llvm::BasicBlock* latch = GetInsertBlock();
  llvm::BasicBlock* after = latch->splitBasicBlock(GetInsertPoint());
  llvm::ReplaceInstWithInst(latch->getTerminator(),
                            llvm::BranchInst::Create(variable->getParent(), after, repeat));
  variable->addIncoming(next, latch);
  move_to(&after->front());
}

llvm::CallInst* call_hook(Builder& builder, const llvm::Twine& name, llvm::Type* result,
                          llvm::ArrayRef<llvm::Value*> arguments,
                          llvm::CallingConv::ID convention) {
  llvm::SmallVector<llvm::Type*> parameters;
  for (const llvm::Value* argument : arguments) parameters.push_back(argument->getType());
  llvm::FunctionCallee hook = builder.GetInsertBlock()->getModule()->getOrInsertFunction(
      name.str(), llvm::FunctionType::get(result, parameters, false));
  auto* declaration = llvm::dyn_cast<llvm::Function>(hook.getCallee());
  if (declaration != nullptr && declaration->isDeclaration()) {
    declaration->setLinkage(llvm::GlobalValue::ExternalWeakLinkage);
    declaration->setCallingConv(convention);
    declaration->setDoesNotThrow();
    // The loader's lazy binding would clobber registers that preserve_most keeps.
    declaration->addFnAttr(llvm::Attribute::NonLazyBind);
  }
  llvm::CallInst* call = builder.CreateCall(hook, arguments);
  call->setCallingConv(convention);
  // A hook knows its site by its return address, so each site needs its own.
  call->addFnAttr(llvm::Attribute::NoMerge);
  call->setTailCallKind(llvm::CallInst::TCK_NoTail);
  // The back end loses that mark when it keeps a hook's address in a register through a loop. It
  // merges the ends of blocks only as far back as an assembly statement.
  builder
      .CreateCall(llvm::InlineAsm::get(llvm::FunctionType::get(builder.getVoidTy(), false), "", "",
                                       /*hasSideEffects=*/true))
      ->setDoesNotThrow();
  for (const auto [index, type] : llvm::enumerate(parameters)) {
    if (type->isIntegerTy(8) || type->isIntegerTy(16))
      call->addParamAttr(index, llvm::Attribute::ZExt);
  }
  return call;
}

llvm::Value* return_address(Builder& builder) {
  return builder.CreateIntrinsic(builder.getPtrTy(), llvm::Intrinsic::returnaddress,
                                 {builder.getInt32(0)});
}

llvm::Value* ThreadBlock::pointer() {
  if (pointer_ == nullptr) {
    llvm::BasicBlock& entry = function_->getEntryBlock();
    Builder at_entry(&entry, entry.getFirstNonPHIOrDbgOrAlloca());
    pointer_ = target::thread_local_pointer(at_entry, abi::thread_state_symbol);
  }
  return pointer_;
}

llvm::Value* ThreadBlock::field(Builder& builder, std::size_t offset) {
  return offset == 0 ? pointer() : builder.CreatePtrAdd(pointer(), builder.getInt64(offset));
}

llvm::Instruction* ThreadBlock::first_position() {
  return llvm::cast<llvm::Instruction>(pointer())->getNextNode();
}

}  // namespace heddle::pass
