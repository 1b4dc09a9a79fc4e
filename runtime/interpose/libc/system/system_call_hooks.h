// The hooks of <sanitizer/linux_syscall_hooks.h>, which a program puts around a system call that it
// makes in assembly. CMake makes a file that has one of these two macros for each.
#pragma once

#include <sys/syscall.h>

#include "runtime/interpose/core/call.h"
#include "runtime/interpose/libc/system/system_call_events.h"

#define HEDDLE_HOOK(name) \
  extern "C"              \
      [[gnu::weak, gnu::visibility("default"), gnu::section("heddle_interceptors")]] void name

// A hook has only as many arguments as its call, and the others are never used.
#define HEDDLE_SYSTEM_CALL_HOOKS(name, number)                                              \
  HEDDLE_HOOK(__sanitizer_syscall_pre_impl_##name)(long a, long b, long c, long d, long e,  \
                                                   long f) {                                \
    heddle::runtime::SystemCallArguments arguments{a, b, c, d, e, f};                       \
    heddle::runtime::before_system_call(heddle::runtime::Call(), number, arguments);        \
  }                                                                                         \
  HEDDLE_HOOK(__sanitizer_syscall_post_impl_##name)(long result, long a, long b, long c) {  \
    heddle::runtime::after_system_call(heddle::runtime::Call(), number, {a, b, c}, result); \
  }

// For a call that this system does not have.
#define HEDDLE_EMPTY_HOOKS(name)                        \
  HEDDLE_HOOK(__sanitizer_syscall_pre_impl_##name)() {} \
  HEDDLE_HOOK(__sanitizer_syscall_post_impl_##name)() {}
