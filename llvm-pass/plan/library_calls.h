// What in a function may have to do with a prebuilt library. Only the runtime knows what does.
#pragma once

#include <cstdint>
#include <optional>

#include "llvm-pass/llvm.h"

namespace heddle::pass {

// As the dynamic symbol table has it.
llvm::StringRef symbol_name_of(const llvm::Function& function);

bool may_enter_library(const llvm::CallBase& call, const llvm::TargetLibraryInfo& library);

// A library may also call the program's copy of an inline function that both have.
bool may_be_called_by_library(const llvm::Function& function);

// Of an atomic operation or a fence.
bool may_release(const llvm::Instruction& atomic);
bool may_acquire(const llvm::Instruction& atomic);

// The hashes of the families of the functions in headers that an instruction is part of.
llvm::SmallVector<std::uint64_t> families_of(const llvm::Instruction& instruction);

// If the control block of a std::shared_ptr calls `function` when one of its counts has become
// zero, the offset of that count.
std::optional<std::uint64_t> offset_of_spent_count(const llvm::Function& function);

}  // namespace heddle::pass
