// What the plugin must know of the processor and the system.
#pragma once

#include <optional>

#include "llvm-pass/llvm.h"
#include "llvm-pass/plan/plan.h"

namespace heddle::pass::target {

bool is_supported(const llvm::Triple& triple);

// A pointer to the initial-exec variable `symbol`, referenced weakly. Each use of the pointer
// reaches the copy of the thread that runs it, even if the task has since moved to another thread.
llvm::Value* thread_local_pointer(Builder& builder, llvm::StringRef symbol);

// An address that has the builder's source location when it is read as a return address.
llvm::Value* next_instruction(Builder& builder);

// Prints `message` to standard error and ends the process, without the help of any library.
void exit_with_message(Builder& builder, llvm::StringRef message, int status);

// The access that one of the processor's own intrinsics makes, if any.
std::optional<MaskedAccess> describe_intrinsic(llvm::IntrinsicInst& intrinsic);

}  // namespace heddle::pass::target
