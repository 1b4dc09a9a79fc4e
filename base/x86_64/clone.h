// The clone system call, which cannot be made from C++ since the child returns on another stack.
#pragma once

#include <sys/syscall.h>

namespace heddle::base {

// The child runs `function(argument)`, which must not return, below the 16-byte aligned
// `stack_top`. Returns the child's id, or the error number negated.
inline long clone_and_call(unsigned long flags, void* stack_top, void (*function)(void*),
                           void* argument) {
  long result = SYS_clone;
  asm volatile(
      "syscall\n"
      "test %%rax, %%rax\n"
      "jnz 1f\n"
      "xor %%ebp, %%ebp\n"
      "mov %%rdx, %%rdi\n"
      "call *%%rbx\n"
      "ud2\n"
      "1:\n"
      : "+a"(result)
      : "D"(flags), "S"(stack_top), "d"(argument), "b"(function)
      : "rcx", "r11", "memory", "cc");
  return result;
}

}  // namespace heddle::base
