#include "racert/shadow/call_stack.h"

#include <algorithm>
#include <array>

#include "racert/engine.h"

namespace heddle::racert {
namespace {

using base::StackId;

// How far to look for a second frame with the same return address.
constexpr std::uint32_t recursion_window = 32;

struct KnownStack {
  std::uint64_t hash;
  StackId stack;
};

constinit std::array<KnownStack, 1 << 13> known_stacks{};

// How many stacks each recursive return address has added. Only a rough count, which orders
// nothing.
constinit std::array<std::atomic<std::uint32_t>, 1 << 12> stacks_by_recursive_call{};
constinit std::atomic<bool> has_runaway_recursion = false;

KnownStack& known_stack_for(const abi::Frame& frame) {
  return known_stacks[base::scatter(frame.hash) % known_stacks.size()];
}

std::atomic<std::uint32_t>& stacks_through(const abi::Frame& frame) {
  return stacks_by_recursive_call[base::scatter(frame.return_address) %
                                  stacks_by_recursive_call.size()];
}

bool is_root(const abi::Frame* frame) { return frame->return_address == 0; }

bool repeats(const abi::Frame* frame) {
  const abi::Frame* below = frame - 1;
  for (std::uint32_t seen = 0; seen < recursion_window && !is_root(below); seen++, below--) {
    if (below->return_address == frame->return_address) return true;
  }
  return false;
}

// A library pushes no frame, so nothing records the address to which it will return. That address
// lies just below the stack pointer of the function that called it, unless the call pushed
// arguments.
Pc call_made_by(const Task& task, const abi::Frame* frame) {
  const Address slot = Address{frame->stack_pointer} - sizeof(Pc);
  if (is_root(frame) || !task.stack.contains(slot)) return {};
  const Pc pc = *pointer_to<const Pc>(slot);
  return is_instrumented(pc) ? pc : Pc{};
}

StackId extend(StackId stack, Pc pc) {
  return pc == Pc{} ? stack : base::stack_table().extend(stack, pc);
}

StackId extend_by_frame(const Task& task, StackId stack, const abi::Frame* frame) {
  const Pc pc{frame->return_address};
  if (!is_instrumented(pc)) stack = extend(stack, call_made_by(task, frame - 1));
  return extend(stack, pc);
}

StackId intern_all_frames(const Task& task) {
  const abi::Frame* const top = __heddle_thread.top;
  const abi::Frame* frame = top;
  while (!is_root(frame) && known_stack_for(*frame).hash != frame->hash) frame--;
  StackId stack = is_root(frame) ? StackId::empty : known_stack_for(*frame).stack;
  while (frame++ != top) {
    const std::size_t size_before = base::stack_table().size();
    stack = extend_by_frame(task, stack, frame);
    known_stack_for(*frame) = {.hash = frame->hash, .stack = stack};
    if (base::stack_table().size() > size_before && repeats(frame) &&
        ++stacks_through(*frame) > limits.recursive_stacks) {
      has_runaway_recursion = true;
    }
  }
  return stack;
}

StackId intern_innermost_frames(const Task& task, Depth depth) {
  const abi::Frame* const top = __heddle_thread.top;
  const abi::Frame* frame = top;
  for (auto left = static_cast<std::uint32_t>(depth); left > 0 && !is_root(frame); left--) frame--;
  StackId stack = is_root(frame) ? StackId::empty : extend(StackId::empty, base::omitted_frames);
  while (frame++ != top) stack = extend_by_frame(task, stack, frame);
  return stack;
}

}  // namespace

Place place_of(const Task& task, Origin origin) {
  Place place{.pc = origin.pc, .caller = origin.caller};
  if (origin.caller != Pc{} && !is_instrumented(origin.caller)) {
    place.call_into_library = call_made_by(task, __heddle_thread.top);
  }
  return place;
}

Depth useful_depth() {
  if (!has_runaway_recursion) return Depth::all;
  const abi::Frame* frame = __heddle_thread.top;
  for (std::uint32_t depth = 1; depth <= recursion_window && !is_root(frame); depth++, frame--) {
    if (stacks_through(*frame) > limits.recursive_stacks && repeats(frame)) return Depth{depth};
  }
  return Depth::all;
}

std::uint64_t hash_of(Place place, Depth depth) {
  const abi::Frame* frame = __heddle_thread.top;
  std::uint64_t hash = hash_of(place) - frame->hash;
  for (auto left = static_cast<std::uint32_t>(depth); left > 0 && !is_root(frame); left--) {
    hash = base::mix(hash, frame->return_address);
    frame--;
  }
  return base::mix(hash, raw(base::omitted_frames));
}

StackId intern_stack(const Task& task, Place place, Depth depth) {
  StackId stack =
      depth == Depth::all ? intern_all_frames(task) : intern_innermost_frames(task, depth);
  if (place.call_into_library == Pc{} && place.caller != Pc{} && !is_instrumented(place.caller)) {
    place.call_into_library = call_made_by(task, __heddle_thread.top);
  }
  for (const Pc pc : {place.call_into_library, place.caller, place.pc}) stack = extend(stack, pc);
  return stack;
}

void abandon_frames(Address stack_pointer) {
  // A jump out of a signal handler crosses the root that SignalFrames put there.
  const auto here = raw(address_of(__builtin_frame_address(0)));
  const std::uint64_t target = raw(stack_pointer);
  for (abi::Frame* frame = __heddle_thread.top; frame->stack_pointer != 0; frame--) {
    const bool on_this_stack_only = here > target && frame->stack_pointer >= here;
    if (is_root(frame)) {
      frame--;
    } else if (frame->stack_pointer >= target && !on_this_stack_only) {
      return;
    }
    __heddle_thread.top = frame - 1;
  }
}

SignalFrames::SignalFrames() : interrupted_(__heddle_thread.top) {
  // The frame above the top may be half written, so it is skipped. This root differs from a task's
  // own by having a stack pointer.
  abi::Frame* const root = interrupted_ + 2;
  __heddle_thread.top = root;
  base::compiler_barrier();
  *root = {.return_address = 0, .hash = 0, .stack_pointer = raw(address_of(this))};
}

SignalFrames::~SignalFrames() { __heddle_thread.top = interrupted_; }

}  // namespace heddle::racert
