// Switching stacks on x86-64. switch.S has the code, and heddle-gdb.py also knows a Context.
#pragma once

#include <ucontext.h>

#include <atomic>
#include <cstdint>

#include "base/address.h"
#include "base/registers.h"

namespace heddle::goroutines {

struct Worker;

// The top of a suspended stack.
struct Context {
  std::uint32_t mxcsr;
  std::uint32_t x87_control;
  std::uint64_t r15, r14, r13, r12, rbx, rbp;
  std::uint64_t return_address;
};

// Each of the three stores the caller's context in `saved`, as a release, when its stack is no
// longer being written to.
using SavedContext = std::atomic<Context*>;

void switch_context(SavedContext& saved, Context* next) asm("heddle_switch_context");

// `entry` must not return.
void start_context(SavedContext& saved, Address stack_top,
                   void (*entry)()) asm("heddle_start_context");

// For a thread that waits on its own stack. The context serves only to unwind it.
void call_with_context(SavedContext& saved, void (*function)(Worker&),
                       Worker& worker) asm("heddle_call_with_context");

void call_on_stack(Address stack_top, void (*function)(void*),
                   void* argument) asm("heddle_call_on_stack");

// An instruction at which the stack pointer points to a Context.
extern const char after_saving_context asm("heddle_after_saving_context");

// Where base::walk_stack() is to begin. Unknown if `suspended` is null.
inline base::Registers registers_of(const Context* suspended) {
  base::Registers registers;
  if (suspended == nullptr) return registers;
  registers.set(base::Registers::stack_pointer, raw(address_of(suspended)));
  registers.set(base::Registers::pc, raw(address_of(&after_saving_context)));
  return registers;
}

// To an unwinder, `function` seems to have been called from `suspended`.
void call_as_if_from(const Context* suspended, void (*function)(void*),
                     void* argument) asm("heddle_call_as_if_from");

void reset_floating_point_control() asm("heddle_reset_floating_point_control");

// Reads the thread-local `heddle_this_worker`. A compiler would keep its address across a switch.
inline Worker* this_worker() {
  Worker* worker = nullptr;
  asm volatile("mov heddle_this_worker@gottpoff(%%rip), %0\n\tmov %%fs:(%0), %0"
               : "=r"(worker)
               :
               : "memory");
  return worker;
}

inline Pc interrupted_pc(const ucontext_t& context) {
  return static_cast<Pc>(context.uc_mcontext.gregs[REG_RIP]);
}

inline Address interrupted_stack_pointer(const ucontext_t& context) {
  return static_cast<Address>(context.uc_mcontext.gregs[REG_RSP]);
}

}  // namespace heddle::goroutines
