#include "racert/sites/call_stack.h"

#include <algorithm>
#include <array>

#include "base/hash.h"
#include "racert/engine.h"

namespace heddle::racert {
namespace {

using base::StackId;

// How far to look for a second frame with the same return address.
constexpr std::uint32_t recursion_window = 32;
constexpr std::ptrdiff_t most_restored_frames = 256;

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

std::uint64_t hash_when_cut(const abi::Frame* frame) {
  return base::mix(frame->return_address, raw(base::omitted_frames));
}

bool is_cut(const abi::Frame* frame) { return frame->hash == hash_when_cut(frame); }

abi::Frame* innermost_runaway_frame() {
  if (!has_runaway_recursion) return nullptr;
  abi::Frame* frame = __heddle_thread.top;
  for (std::uint32_t seen = 0; seen < recursion_window && !is_root(frame); seen++, frame--) {
    if (stacks_through(*frame) > limits.recursive_stacks && repeats(frame)) return frame;
  }
  return nullptr;
}

StackId extend(StackId stack, Pc pc) {
  return pc == Pc{} ? stack : base::stack_table().extend(stack, pc);
}

StackId extend_by_frame(const Task& task, StackId stack, const abi::Frame* frame) {
  const Pc pc{frame->return_address};
  if (!is_instrumented(pc)) stack = extend(stack, call_made_by(task, frame - 1));
  return extend(stack, pc);
}

StackId intern_frames(const Task& task) {
  HEDDLE_DEBUG_CHECK(base::holds_lock(base::LockRank::sites));
  const abi::Frame* const top = __heddle_thread.top;
  const abi::Frame* frame = top;
  while (!is_root(frame) && known_stack_for(*frame).hash != frame->hash && !is_cut(frame)) frame--;
  StackId stack = StackId::empty;
  if (!is_root(frame)) {
    stack = is_cut(frame) ? extend(extend(stack, base::omitted_frames), Pc{frame->return_address})
                          : known_stack_for(*frame).stack;
  }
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

}  // namespace

Pc call_made_by(const Task& task, const abi::Frame* frame) {
  const Address slot = Address{frame->stack_pointer} - sizeof(Pc);
  if (is_root(frame) || !task.stack.contains(slot)) return {};
  const Pc pc = *pointer_to<const Pc>(slot);
  return is_instrumented(pc) ? pc : Pc{};
}

bool cut_stack_short(bool urgently) {
  abi::Frame* const top = __heddle_thread.top;
  abi::Frame* frame = urgently ? top : innermost_runaway_frame();
  if (frame == nullptr || is_root(frame) || is_cut(frame)) return false;
  frame->hash = hash_when_cut(frame);
  for (; frame != top; frame++)
    frame[1].hash = abi::frame_hash(frame->hash, frame[1].return_address);
  return true;
}

StackId intern_stack(const Task& task, Origin origin) {
  StackId stack = intern_frames(task);
  if (origin.caller != Pc{} && !is_instrumented(origin.caller)) {
    stack = extend(stack, call_made_by(task, __heddle_thread.top));
  }
  return extend(extend(stack, origin.caller), origin.pc);
}

StackId restore_callers(const Task& task, StackId stack) {
  HEDDLE_DEBUG_CHECK(base::holds_lock(base::LockRank::sites));
  std::array<Pc, 2 * recursion_window> buffer{};
  const std::span<const Pc> kept = base::stack_table().frames(stack, buffer);
  if (kept.size() < 2 || kept.back() != base::omitted_frames) return stack;
  const abi::Frame* cut = __heddle_thread.top;
  while (!is_root(cut) && !is_cut(cut)) cut--;
  if (is_root(cut) || Pc{cut->return_address} != kept[kept.size() - 2]) return stack;
  const abi::Frame* frame = cut - 1;
  while (!is_root(frame) && cut - frame < most_restored_frames) frame--;
  stack = is_root(frame) ? StackId::empty : extend(StackId::empty, base::omitted_frames);
  while (++frame != cut) stack = extend_by_frame(task, stack, frame);
  for (std::size_t index = kept.size() - 1; index-- > 0;) stack = extend(stack, kept[index]);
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
  const Entry entry;
  if (!entry) return;
  Task& task = entry.task();
  ignored_synchronization_ = std::exchange(task.ignoring_synchronization, 0);
  for (; task.ignoring_accesses > (task.slot == Slot::none ? 1U : 0U); ignored_accesses_++) {
    task.end_ignoring_accesses();
  }
}

SignalFrames::~SignalFrames() {
  __heddle_thread.top = interrupted_;
  if (ignored_accesses_ == 0 && ignored_synchronization_ == 0) return;
  const Entry entry;
  if (!entry) return;
  entry.task().ignoring_synchronization += ignored_synchronization_;
  for (; ignored_accesses_ > 0; ignored_accesses_--) entry.task().begin_ignoring_accesses();
}

}  // namespace heddle::racert
