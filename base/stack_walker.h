// Finds the frames of a stack from unwind tables, and from frame pointers in code that has none.
// Usable in a signal handler and inside malloc.
//
// libgcc's unwinder trusts the stack, so it can crash when a signal lands in a longjmp, in the last
// step of a throw or in assembly with wrong tables. This one checks every read of the stack.
#pragma once

#include <span>

#include "base/address.h"
#include "base/registers.h"

namespace heddle::base {

enum class StackOwner : std::uint8_t {
  this_thread,
  other,  // The stack may change, or be unmapped, during the walk. Slower.
};

// Fills `buffer`, innermost frame first, and returns the part used. The pc in `start` is that of an
// instruction yet to run; it is made to look like a return address. A stack that is too deep, or
// cannot be followed to its end, ends with omitted_frames.
std::span<Pc> walk_stack(const Registers& start, StackOwner owner, std::span<Pc> buffer);

// It takes a system call.
bool is_readable(Address page);

}  // namespace heddle::base
