// Every access to the call stack is volatile. That keeps the stores in the order in which a signal
// handler must see them, and keeps them from link-time optimisation. A pop after a call also stops
// it from becoming a jump, so stacks are complete.
#include "llvm-pass/emit/frame.h"

#include <cstddef>

#include "llvm-pass/plan/calls.h"
#include "racert/abi.h"

namespace heddle::pass {
namespace {

// A function's frame is gone before the callee of a musttail call starts.
bool needs_frame(const llvm::Instruction& instruction) {
  if (llvm::isa<llvm::InvokeInst>(instruction)) return true;
  return is_real_call(instruction) && !llvm::cast<llvm::CallBase>(instruction).isMustTailCall();
}

bool returns_twice(const llvm::Instruction& instruction) {
  const auto* call = llvm::dyn_cast<llvm::CallInst>(&instruction);
  return call != nullptr && !call->isMustTailCall() &&
         (call->canReturnTwice() || call->getIntrinsicID() == llvm::Intrinsic::eh_sjlj_setjmp);
}

bool moves_stack_pointer(const llvm::Instruction& instruction) {
  if (const auto* local = llvm::dyn_cast<llvm::AllocaInst>(&instruction)) {
    return !local->isStaticAlloca();
  }
  const auto* intrinsic = llvm::dyn_cast<llvm::IntrinsicInst>(&instruction);
  return intrinsic != nullptr && intrinsic->getIntrinsicID() == llvm::Intrinsic::stackrestore;
}

// Control flow that the graph does not show, or edges that cannot be split.
bool needs_frame_throughout(const llvm::Instruction& instruction) {
  return returns_twice(instruction) ||
         llvm::isa<llvm::IndirectBrInst, llvm::CallBrInst>(instruction);
}

llvm::BasicBlock* find_head(llvm::Function& function, const llvm::DominatorTree& dominators) {
  llvm::BasicBlock* head = nullptr;
  for (llvm::BasicBlock& block : function) {
    if (dominators.isReachableFromEntry(&block) && llvm::any_of(block, needs_frame)) {
      head = head == nullptr ? &block : dominators.findNearestCommonDominator(head, &block);
    }
  }
  if (head == nullptr) return nullptr;
  if (llvm::any_of(llvm::instructions(function), needs_frame_throughout)) {
    return &function.getEntryBlock();
  }
  const llvm::LoopInfo loops(dominators);
  while (loops.getLoopFor(head) != nullptr) head = dominators[head]->getIDom()->getBlock();
  return head;
}

bool catches_everything(const llvm::LandingPadInst& pad) {
  return llvm::any_of(llvm::seq(pad.getNumClauses()),
                      [&](unsigned index) { return pad.getClause(index)->isNullValue(); });
}

llvm::Value* frame_hash(Builder& builder, llvm::Value* below, llvm::Value* return_address) {
  llvm::Value* product = builder.CreateMul(builder.CreateAdd(below, return_address),
                                           builder.getInt64(abi::frame_hash_multiplier));
  return builder.CreateIntrinsic(builder.getInt64Ty(), llvm::Intrinsic::fshl,
                                 {product, product, builder.getInt64(abi::frame_hash_rotation)});
}

llvm::ResumeInst* add_cleanup_pad(llvm::Function& function) {
  llvm::LLVMContext& context = function.getContext();
  Builder builder(llvm::BasicBlock::Create(context, "pop_frame", &function));
  if (!function.hasPersonalityFn()) {
    llvm::FunctionCallee personality = function.getParent()->getOrInsertFunction(
        "__gcc_personality_v0", llvm::FunctionType::get(builder.getInt32Ty(), true));
    function.setPersonalityFn(llvm::cast<llvm::Constant>(personality.getCallee()));
  }
  llvm::LandingPadInst* pad =
      builder.CreateLandingPad(llvm::StructType::get(builder.getPtrTy(), builder.getInt32Ty()), 0);
  pad->setCleanup(true);
  return builder.CreateResume(pad);
}

}  // namespace

Frame::Frame(llvm::Function& function, ThreadBlock& thread)
    : function_(&function), thread_(&thread) {
  const llvm::DominatorTree dominators(function);
  llvm::BasicBlock* head = find_head(function, dominators);
  if (head == nullptr) return;
  llvm::SmallVector<llvm::BasicBlock*> blocks;
  dominators.getDescendants(head, blocks);
  llvm::SmallVector<llvm::Instruction*> instructions;
  for (llvm::BasicBlock* block : blocks) {
    llvm::append_range(instructions, llvm::make_pointer_range(*block));
  }
  region_.insert(instructions.begin(), instructions.end());
  find_exits(blocks);
  push(*head);
  for (llvm::Instruction* instruction : instructions) keep_current(*instruction);
}

void Frame::finish() {
  add_cleanups();
  for (llvm::Instruction* exit : exits_) {
    Builder builder(exit);
    store_top(builder, below_);
  }
}

llvm::Value* Frame::caller(Builder& builder, const llvm::Instruction* position) const {
  return covers(position) ? llvm::ConstantPointerNull::get(builder.getPtrTy())
                          : return_address(builder);
}

void Frame::find_exits(llvm::ArrayRef<llvm::BasicBlock*> blocks) {
  llvm::MapVector<llvm::BasicBlock*, llvm::SmallVector<llvm::BasicBlock*>> leaving_edges;
  for (llvm::BasicBlock* block : blocks) {
    if (llvm::CallInst* call = block->getTerminatingMustTailCall()) {
      exits_.push_back(call);
    } else if (llvm::isa<llvm::ReturnInst, llvm::ResumeInst>(block->getTerminator())) {
      exits_.push_back(block->getTerminator());
    }
    for (llvm::BasicBlock* target : llvm::successors(block)) {
      if (covers(target->getTerminator())) continue;
      auto& sources = leaving_edges[target];
      if (!llvm::is_contained(sources, block)) sources.push_back(block);
    }
  }
  for (const auto& [target, sources] : leaving_edges) {
    exits_.push_back(llvm::SplitBlockPredecessors(target, sources, ".pop")->getTerminator());
  }
}

void Frame::push(llvm::BasicBlock& head) {
  auto position = head.getFirstInsertionPt();
  while (llvm::isa<llvm::AllocaInst>(*position) && !moves_stack_pointer(*position)) ++position;
  Builder builder(&*position);
  llvm::Type* word = builder.getInt64Ty();
  below_ = builder.CreateLoad(
      builder.getPtrTy(), thread_->field(builder, offsetof(abi::ThreadState, top)), true, "below");
  llvm::Value* address = builder.CreatePtrToInt(return_address(builder), word);
  builder.CreateStore(address, own_field(builder, offsetof(abi::Frame, return_address)), true);
  llvm::Value* hash_below = builder.CreateLoad(
      word, builder.CreatePtrAdd(below_, builder.getInt64(offsetof(abi::Frame, hash))), true);
  llvm::Value* hash = frame_hash(builder, hash_below, address);
  builder.CreateStore(hash, own_field(builder, offsetof(abi::Frame, hash)), true);
  store_stack_pointer(builder);
  store_top(builder, own_field(builder, 0));
}

// Mends the stack after `instruction` where needed, and notes what unwinding needs.
void Frame::keep_current(llvm::Instruction& instruction) {
  auto* pad = llvm::dyn_cast<llvm::LandingPadInst>(&instruction);
  if (pad != nullptr || returns_twice(instruction)) {
    Builder builder(instruction.getNextNode());
    store_top(builder, own_field(builder, 0));
  } else if (moves_stack_pointer(instruction)) {
    Builder builder(instruction.getNextNode());
    store_stack_pointer(builder);
  }
  if (pad != nullptr) landing_pads_.push_back(pad);
  auto* call = llvm::dyn_cast<llvm::CallInst>(&instruction);
  if (call != nullptr && needs_frame(*call) && call->mayThrow()) throwing_calls_.push_back(call);
}

// Code that is not instrumented may catch an exception, and will not mend the stack.
void Frame::add_cleanups() {
  if (function_->doesNotThrow()) return;
  // A pad that only catches is skipped by other exceptions, and its resume with it.
  if (llvm::any_of(exits_, llvm::IsaPred<llvm::ResumeInst>)) {
    for (llvm::LandingPadInst* pad : landing_pads_) {
      if (!catches_everything(*pad)) pad->setCleanup(true);
    }
  }
  if (throwing_calls_.empty()) return;
  llvm::ResumeInst* resume = add_cleanup_pad(*function_);
  exits_.push_back(resume);
  for (llvm::CallInst* call : llvm::reverse(throwing_calls_)) {
    llvm::changeToInvokeAndSplitBasicBlock(call, resume->getParent());
  }
}

void Frame::store_top(Builder& builder, llvm::Value* top) {
  builder.CreateStore(top, thread_->field(builder, offsetof(abi::ThreadState, top)), true);
}

void Frame::store_stack_pointer(Builder& builder) {
  llvm::Value* stack_pointer = builder.CreateStackSave();
  builder.CreateStore(stack_pointer, own_field(builder, offsetof(abi::Frame, stack_pointer)), true);
}

llvm::Value* Frame::own_field(Builder& builder, std::size_t offset) {
  return builder.CreatePtrAdd(below_, builder.getInt64(sizeof(abi::Frame) + offset));
}

}  // namespace heddle::pass
