// The engine as instrumented code sees it: hooks and the thread-local block of racert/abi.h.
#pragma once

#include <cstddef>

#include "llvm-pass/llvm.h"
#include "llvm-pass/plan/plan.h"

namespace heddle::pass {

// A builder whose code goes to a site and carries its location.
class SiteBuilder : public Builder {
 public:
  explicit SiteBuilder(const Site& site) : Builder(site.position) {
    SetCurrentDebugLocation(site.location);
  }

  // Goes on before `position`, with the same location.
  void move_to(llvm::Instruction* position) {
    const llvm::DebugLoc location = getCurrentDebugLocation();
    SetInsertPoint(position);
    SetCurrentDebugLocation(location);
  }

  // Goes on in a new block that runs, seldom, if `condition` holds.
  void enter_if_unlikely(llvm::Value* condition);

  // Goes on in a new block that repeats, and returns a variable that begins as `initial`.
  llvm::PHINode* enter_loop(llvm::Value* initial);

  // Ends that block. It runs again, with `next` as its variable, if `repeat` holds.
  void leave_loop(llvm::PHINode* variable, llvm::Value* next, llvm::Value* repeat);
};

// Calls a function of the runtime, which is declared weak so that libraries link without it.
llvm::CallInst* call_hook(Builder& builder, const llvm::Twine& name, llvm::Type* result,
                          llvm::ArrayRef<llvm::Value*> arguments,
                          llvm::CallingConv::ID convention = llvm::CallingConv::C);

llvm::Value* return_address(Builder& builder);

// One function's view of abi::ThreadState.
class ThreadBlock {
 public:
  explicit ThreadBlock(llvm::Function& function) : function_(&function) {}

  llvm::Value* field(Builder& builder, std::size_t offset);

  // The first instruction of the function before which field() can be used.
  llvm::Instruction* first_position();

 private:
  llvm::Value* pointer();

  llvm::Function* function_;
  llvm::Value* pointer_ = nullptr;
};

}  // namespace heddle::pass
