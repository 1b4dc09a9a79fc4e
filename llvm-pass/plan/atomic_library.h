// Atomic operations that Clang leaves to libatomic, where no detector would see them.
#pragma once

#include <cstdint>

#include "llvm-pass/llvm.h"

namespace heddle::pass {

bool is_native_atomic_size(std::uint64_t size);

// The atomic object, if `instruction` calls libatomic to operate on one; otherwise null.
llvm::Value* atomic_library_operand(llvm::Instruction& instruction);

// Puts an atomic instruction beside each call for an object of a native size, to run in its place
// when the object is aligned. Returns whether there was such a call.
bool expand_atomic_library_calls(llvm::Function& function);

}  // namespace heddle::pass
