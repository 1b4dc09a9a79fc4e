// Looking through a library's machine code.
#pragma once

#include <cstddef>
#include <cstdint>
#include <span>

namespace heddle::runtime {

struct Instruction {
  std::size_t size;
  bool may_order;  // It is an atomic update, a full fence or a system call.
};

// The instruction with which `code` begins. Whatever the bytes are, its size is at least one.
Instruction decode_instruction(std::span<const std::uint8_t> code);

// Data between the instructions can make this true, but hardly false: a few instructions later, the
// decoder is back in step.
inline bool has_ordering_instruction(std::span<const std::uint8_t> code) {
  while (!code.empty()) {
    const Instruction instruction = decode_instruction(code);
    if (instruction.may_order) return true;
    code = code.last(code.size() - instruction.size);
  }
  return false;
}

}  // namespace heddle::runtime
