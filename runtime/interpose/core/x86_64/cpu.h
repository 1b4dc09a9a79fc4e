// What the libc layer needs to know of x86-64 and of glibc's port to it.
#pragma once

#include <elf.h>
#include <ucontext.h>

#include <csetjmp>
#include <cstdint>
#include <optional>
#include <string_view>

#include "base/address.h"
#include "base/x86_64/calls.h"

namespace heddle::runtime {

inline constexpr const char* oldest_libc_version = "GLIBC_2.2.5";

// The version of `symbol` that programs link to today, or null if it has only one.
const char* current_version_of(std::string_view symbol);

// An address in the function into which this is inlined, usable as a return address.
[[gnu::always_inline, gnu::nodebug]] inline Pc current_pc() {
  std::uintptr_t pc = 0;
  asm("lea 0(%%rip), %0" : "=r"(pc));
  return Pc{pc};
}

// The function to which `code` jumps if it is an entry of a procedure linkage table, else `code`.
Pc follow_linkage_stub(Pc code);

// Calls `function` so that its return address lies a little after `code`. The loader takes that
// address for the library on whose behalf it acts.
void* call_from(Pc code, void* (*function)(const char*, int), const char* name, int flags);

inline bool is_bound_lazily(const Elf64_Rela& relocation) {
  return ELF64_R_TYPE(relocation.r_info) == R_X86_64_JUMP_SLOT;
}

inline bool stores_address_of_symbol(const Elf64_Rela& relocation) {
  const auto type = ELF64_R_TYPE(relocation.r_info);
  return type == R_X86_64_JUMP_SLOT || type == R_X86_64_GLOB_DAT ||
         (type == R_X86_64_64 && relocation.r_addend == 0);
}

// Empty unless learn_jump_buffers() has found how this libc stores it.
std::optional<Address> stack_pointer_of(const __jmp_buf_tag& buffer);
void learn_jump_buffers();

inline Address stack_pointer_of(const ucontext_t& context) {
  return Address{static_cast<std::uintptr_t>(context.uc_mcontext.gregs[REG_RSP])};
}

// Static thread-local storage ends here.
inline Address end_of_thread_locals() { return address_of(__builtin_thread_pointer()); }

}  // namespace heddle::runtime
