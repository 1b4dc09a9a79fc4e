// Reading the running task's pushed frames. Needs an Entry.
#pragma once

#include <cstdint>

#include "base/stack_table.h"
#include "racert/origin.h"
#include "racert/state/thread.h"

namespace heddle::racert {

inline constexpr std::uint64_t caller_multiplier = 0x27d4'eb2f;

// Tells apart every stack that `origin` can have, if its caller is instrumented.
[[gnu::always_inline]] inline std::uint64_t hash_of(Origin origin) {
  return __heddle_thread.top->hash + raw(origin.pc) + (raw(origin.caller) * caller_multiplier);
}

// A library pushes no frame, so nothing records the address to which it will return. That address
// lies just below the stack pointer of the function that called it, unless the call pushed
// arguments. Null if it cannot be found.
Pc call_made_by(const Task& task, const abi::Frame* frame);

// Gives a frame a hash that does not depend on its callers, which from then on are left out of the
// stacks through it. It picks the innermost frame of a recursive call that has led to too many
// distinct stacks, or the top frame if `urgently`. Returns whether any hash changed.
bool cut_stack_short(bool urgently);

// Calls of these must not overlap: sites.cc makes them under its lock.
base::StackId intern_stack(const Task& task, Origin origin);

// `stack` is a stack of the running code. Returns it with any callers that were left out.
base::StackId restore_callers(const Task& task, base::StackId stack);

}  // namespace heddle::racert
