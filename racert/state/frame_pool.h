// Memory for tasks' call stacks. It is never unmapped: a program that moves its own fibers between
// threads, unannounced, can leave `top` pointing into another task's frames. Needs an Entry.
//
// Each array is either one task's or in the pool, which has a lock.
#pragma once

#include <cstddef>
#include <span>

#include "racert/abi.h"

namespace heddle::racert {

// Room for the deepest calls that fit in `stack_size`. The first frame is a root: all zeros.
std::span<abi::Frame> take_frames(std::size_t stack_size);
void give_back_frames(std::span<abi::Frame> frames);

}  // namespace heddle::racert
