#include "trace/record/stack_memo.h"

#include <algorithm>

#include "base/cpu.h"
#include "base/frame_rules.h"
#include "base/stack_table.h"
#include "base/stack_walker.h"

namespace heddle::tracer {

using base::Registers;
using base::Rule;

// Follows the frames that are found by a fixed distance from the stack pointer or the frame
// pointer, as nearly all are, and notes each word on which the result depends.
class StackMemo::Unwinder {
 public:
  enum class Step : std::uint8_t { made, outermost, too_hard };

  Unwinder(Address frame, Check* checks)
      : frame_(frame), readable_page_(round_down(frame, base::page_size)), checks_(checks) {}

  [[nodiscard]] Check* end_of_checks() const { return checks_; }
  [[nodiscard]] Pc pc() const { return pc_; }
  [[nodiscard]] bool is_at_signal_frame() const { return rules_.is_signal_frame; }

  // Notes two words at most.
  Step step() {
    const std::optional<std::uintptr_t> word = note(return_address_, false);
    if (!word) return Step::too_hard;
    pc_ = Pc{*word};
    if (*word == 0) return Step::outermost;
    if (!base::find_frame_rules(Address{*word - 1}, rules_)) return Step::too_hard;
    if (rules_.registers[Registers::pc].kind == Rule::Kind::undefined) return Step::outermost;
    return !rules_.is_signal_frame && go_to_caller() ? Step::made : Step::too_hard;
  }

 private:
  bool go_to_caller() {
    const Rule& address = rules_.frame_address;
    const Rule& pc = rules_.registers[Registers::pc];
    const Rule& frame_pointer = rules_.registers[Registers::frame_pointer];
    if (address.kind != Rule::Kind::in_register || pc.kind != Rule::Kind::at_offset) return false;
    std::optional<std::uintptr_t> origin;
    if (address.source == Registers::stack_pointer) origin = stack_pointer_;
    if (address.source == Registers::frame_pointer) origin = note(frame_pointer_, true);
    if (!origin || *origin + address.operand <= stack_pointer_) return false;
    stack_pointer_ = *origin + address.operand;
    return_address_ = stack_pointer_ + pc.operand;
    if (frame_pointer.kind == Rule::Kind::unchanged) return true;
    frame_pointer_ = stack_pointer_ + frame_pointer.operand;
    return frame_pointer.kind == Rule::Kind::at_offset;
  }

  // Wrong unwind tables must not crash the program.
  std::optional<std::uintptr_t> note(std::size_t offset, bool is_frame_pointer) {
    if (offset > UINT32_MAX || offset % sizeof(std::uintptr_t) != 0) return std::nullopt;
    const Address page = round_down(frame_ + offset, base::page_size);
    if (page != readable_page_ && !base::is_readable(page)) return std::nullopt;
    readable_page_ = page;
    Check& check = *checks_++;
    check = {.offset = static_cast<std::uint32_t>(offset), .is_frame_pointer = is_frame_pointer};
    return check.value = check.read(frame_);
  }

  Address frame_;
  Address readable_page_;
  Check* checks_;
  Pc pc_{};
  base::FrameRules rules_;
  // These are distances from `frame_`: of the stack pointer, and of where the other two are saved.
  std::size_t stack_pointer_ = base::callers_stack_offset;
  std::size_t return_address_ = base::return_address_offset;
  std::size_t frame_pointer_ = base::saved_frame_pointer_offset;
};

StackMemo::Learned StackMemo::learn(Address frame, Top top) {
  if (2 * stack_count_ == table_size() || check_count_ + (2 * most_frames) > checks_.size()) {
    clear();
    if (table_size() < entries_.size()) growth_ += 2;
    find(frame);
  }
  Check* const first = &checks_[check_count_];
  Unwinder unwinder(frame, first);
  std::size_t count = 0;
  Unwinder::Step step = Unwinder::Step::made;
  while (step == Unwinder::Step::made && count + 1 < most_frames) {
    step = unwinder.step();
    if (unwinder.pc() != Pc{}) frames_[count++] = unwinder.pc();
  }
  if (step == Unwinder::Step::too_hard) {
    const bool skips_handler = top == Top::interrupted_code && unwinder.is_at_signal_frame();
    return {passing_stack, walk_in_full(skips_handler ? unwinder.pc() : Pc{})};
  }
  if (step == Unwinder::Step::made) frames_[count++] = base::omitted_frames;

  Entry& entry = entry_for(missing_key_);
  entry = {.key = missing_key_,
           .first_check = check_count_,
           .check_count = static_cast<std::uint16_t>(unwinder.end_of_checks() - first),
           .number = static_cast<std::uint16_t>(passing_stack + ++stack_count_)};
  check_count_ += entry.check_count;
  return {entry.number, std::span(frames_).first(count)};
}

// Leaves out the frames as far as `signal_return`, if that is among them.
std::span<const Pc> StackMemo::walk_in_full(Pc signal_return) {
  const auto frames = walk_stack(Registers::current(), base::StackOwner::this_thread, frames_);
  const auto found = std::ranges::find(frames, signal_return);
  return found == frames.end() ? frames : std::span(found + 1, frames.end());
}

StackMemo::Learned StackMemo::walk_other(const Registers& registers) {
  return {passing_stack, walk_stack(registers, base::StackOwner::other, frames_)};
}

void StackMemo::clear() {
  std::ranges::fill(std::span(entries_).last(table_size()), Entry{});
  stack_count_ = 0;
  check_count_ = 0;
}

}  // namespace heddle::tracer
