// The registers that a stack walk follows on x86-64, by their DWARF numbers.
#pragma once

#include <ucontext.h>

#include <array>
#include <cstddef>
#include <cstdint>
#include <optional>

namespace heddle::base {

class Registers {
 public:
  static constexpr std::size_t frame_pointer = 6;
  static constexpr std::size_t stack_pointer = 7;
  static constexpr std::size_t pc = 16;
  static constexpr std::size_t count = 17;

  [[nodiscard]] std::optional<std::uintptr_t> get(std::size_t number) const {
    if (number >= count || (known_ >> number & 1) == 0) return std::nullopt;
    return values_[number];
  }

  void set(std::size_t number, std::optional<std::uintptr_t> value) {
    values_[number] = value.value_or(0);
    known_ = value ? known_ | 1U << number : known_ & ~(1U << number);
  }

  static Registers of(const ucontext_t& context) {
    constexpr std::array<int, count> places = {REG_RAX, REG_RDX, REG_RCX, REG_RBX, REG_RSI, REG_RDI,
                                               REG_RBP, REG_RSP, REG_R8,  REG_R9,  REG_R10, REG_R11,
                                               REG_R12, REG_R13, REG_R14, REG_R15, REG_RIP};
    Registers registers;
    for (std::size_t number = 0; number < count; number++) {
      registers.set(number, context.uc_mcontext.gregs[places[number]]);
    }
    return registers;
  }

  // Those of the function into which this is inlined, as far as compilers address frames by them.
  [[gnu::always_inline]] static Registers current() {
    constexpr std::size_t rbx = 3;
    std::array<std::uintptr_t, 4> now{};
    asm volatile(
        "mov %%rsp, %0\n\tmov %%rbp, %1\n\tmov %%rbx, %2\n\tlea 0(%%rip), %%rax\n\tmov %%rax, %3"
        : "=m"(now[0]), "=m"(now[1]), "=m"(now[2]), "=m"(now[3])
        :
        : "rax");
    Registers registers;
    registers.set(stack_pointer, now[0]);
    registers.set(frame_pointer, now[1]);
    registers.set(rbx, now[2]);
    registers.set(pc, now[3]);
    return registers;
  }

 private:
  std::array<std::uintptr_t, count> values_{};
  std::uint32_t known_ = 0;
};

// Whether a signal was delivered on the way back from a system call. The instruction leaves its
// return address in rcx, and a call that is to be restarted has been wound back by its two bytes.
inline bool is_leaving_system_call(const ucontext_t& context) {
  const greg_t distance = context.uc_mcontext.gregs[REG_RCX] - context.uc_mcontext.gregs[REG_RIP];
  return distance == 0 || distance == 2;
}

}  // namespace heddle::base
