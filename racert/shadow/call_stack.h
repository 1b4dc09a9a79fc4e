// Reading the running task's pushed frames. Needs an Entry.
#pragma once

#include <cstdint>

#include "base/hash.h"
#include "base/stack_table.h"
#include "racert/origin.h"
#include "racert/state/thread.h"

namespace heddle::racert {

// An Origin, and the call that led from instrumented code into the library that holds its caller.
struct Place {
  Pc pc{};
  Pc caller{};
  Pc call_into_library{};
};

// For events that a library which is not instrumented may have caused.
Place place_of(const Task& task, Origin origin);

// Tells apart every stack that `place` can have.
[[gnu::always_inline]] inline std::uint64_t hash_of(Place place) {
  return __heddle_thread.top->hash + raw(place.pc) + (raw(place.caller) * 0xc2b2'ae3d'27d4'eb4f) +
         (raw(place.call_into_library) * 0x1656'67b1'9e37'79f9);
}

// How many of the pushed frames to keep, innermost first.
enum class Depth : std::uint32_t { all = ~std::uint32_t{0} };

// `all`, unless the stack passes through a recursive call that has led to too many distinct stacks.
Depth useful_depth();

// As hash_of(), for the frames that are kept.
std::uint64_t hash_of(Place place, Depth depth);

// Calls must not overlap: sites.cc makes them under its lock.
base::StackId intern_stack(const Task& task, Place place, Depth depth);

}  // namespace heddle::racert
