#pragma once

#include "llvm-pass/emit/runtime.h"
#include "llvm-pass/llvm.h"

namespace heddle::pass {

// A function's entry in the engine's call stack. It exists in one region of the function: the
// blocks dominated by the latest block that precedes every call and is in no loop. Paths that avoid
// the region, and functions without calls, pay nothing.
class Frame {
 public:
  // Pushes the frame. Checks that are added afterwards follow the push.
  Frame(llvm::Function& function, ThreadBlock& thread);

  // Pops it on every way out of the region. Call this after adding the checks.
  void finish();

  [[nodiscard]] bool exists() const { return below_ != nullptr; }

  // Whether the frame is on the stack at an instruction that was there before the push.
  [[nodiscard]] bool covers(const llvm::Instruction* position) const {
    return region_.contains(position);
  }

  // The `caller` argument of a hook at that instruction.
  llvm::Value* caller(Builder& builder, const llvm::Instruction* position) const;

 private:
  void find_exits(llvm::ArrayRef<llvm::BasicBlock*> blocks);
  void push(llvm::BasicBlock& head);
  void keep_current(llvm::Instruction& instruction);
  void add_cleanups();
  void store_top(Builder& builder, llvm::Value* top);
  void store_stack_pointer(Builder& builder);
  llvm::Value* own_field(Builder& builder, std::size_t offset);

  llvm::Function* function_;
  ThreadBlock* thread_;
  llvm::Value* below_ = nullptr;  // The top of the stack before the push.
  llvm::DenseSet<const llvm::Instruction*> region_;
  llvm::SmallVector<llvm::Instruction*> exits_;
  llvm::SmallVector<llvm::CallInst*> throwing_calls_;
  llvm::SmallVector<llvm::LandingPadInst*> landing_pads_;
};

}  // namespace heddle::pass
