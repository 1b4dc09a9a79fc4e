// Reading x86-64's call instruction.
#pragma once

#include <cstdint>

#include "base/address.h"

namespace heddle {

// The target of the direct call before `return_address`, or zero if it was indirect. An indirect
// call may also yield a wild address.
inline Pc direct_call_target(Pc return_address) {
  struct [[gnu::packed, gnu::may_alias]] DirectCall {
    std::uint8_t opcode;
    std::int32_t distance;
  };
  constexpr std::uint8_t call_opcode = 0xe8;
  const auto* call =
      pointer_to<const DirectCall>(Address{raw(return_address) - sizeof(DirectCall)});
  return call->opcode == call_opcode ? Pc{raw(return_address) + call->distance} : Pc{};
}

}  // namespace heddle
