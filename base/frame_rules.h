// How to find a function's caller, from the .eh_frame of its module. Usable in a signal handler and
// inside malloc: it takes no lock, not even the loader's.
#pragma once

#include <array>
#include <cstdint>

#include "base/address.h"
#include "base/registers.h"

namespace heddle::base {

// Where the caller's value of a register is. Offsets are from the frame address.
struct Rule {
  enum class Kind : std::uint8_t {
    unchanged,
    undefined,
    at_offset,
    is_offset,
    in_register,  // Plus `operand`.
    at_expression,
    is_expression,
  };

  Kind kind = Kind::unchanged;
  std::uint8_t source = 0;   // The register of in_register.
  std::int32_t operand = 0;  // An expression lies this far from FrameRules::expressions.
};

struct FrameRules {
  Rule frame_address;  // The caller's stack pointer: in_register or is_expression.
  std::array<Rule, Registers::count> registers;
  Address function{};
  const std::uint8_t* expressions = nullptr;
  bool is_signal_frame = false;  // The caller was interrupted, and made no call.
};

// Whether `address` lies in a loaded module that has unwind tables.
bool has_frame_tables(Address address);

// False if no table covers `instruction`, and always before glibc 2.35.
bool find_frame_rules(Address instruction, FrameRules& rules);

}  // namespace heddle::base
