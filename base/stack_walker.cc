#include "base/stack_walker.h"

#include <sys/uio.h>

#include <cerrno>

#include "base/dwarf_cursor.h"
#include "base/frame_rules.h"
#include "base/plain_frames.h"
#include "base/stack_table.h"
#include "base/system_call.h"

namespace heddle::base {
namespace {

using Word = std::uintptr_t;
using Value = std::optional<Word>;

class StackReader {
 public:
  explicit StackReader(StackOwner owner) : owner_(owner) {}

  Value read(Value address) {
    if (!address || *address % sizeof(Word) != 0) return std::nullopt;
    return owner_ == StackOwner::this_thread ? read_in_place(Address{*address})
                                             : read_copy(Address{*address});
  }

 private:
  Value read_in_place(Address address) {
    if (!known_.contains(address)) {
      const Address page = round_down(address, page_size);
      if (!is_readable(page)) return std::nullopt;
      known_ = page == known_.end() ? AddressRange{known_.begin, known_.size + page_size}
                                    : AddressRange{page, page_size};
    }
    return *pointer_to<const Word>(address);
  }

  Value read_copy(Address address) {
    if (!known_.contains(address)) {
      known_ = {round_down(address, sizeof copy_), sizeof copy_};
      const iovec to{.iov_base = copy_.data(), .iov_len = sizeof copy_};
      const iovec from{.iov_base = pointer_to(known_.begin), .iov_len = sizeof copy_};
      if (system_call(SYS_process_vm_readv, system_call(SYS_gettid), &to, 1, &from, 1, 0) <= 0) {
        known_ = {};
        return std::nullopt;
      }
    }
    return copy_[(address - known_.begin) / sizeof(Word)];
  }

  StackOwner owner_;
  AddressRange known_;  // To be readable, or to be in `copy_`.
  std::array<Word, 64> copy_;
};

// The DW_OP operations of linkage stubs, signal frames and functions that realign the stack.
enum class Operation : std::uint8_t {
  dereference = 0x06,
  bitwise_and = 0x1a,
  minus = 0x1c,
  times = 0x1e,
  plus = 0x22,
  plus_constant = 0x23,
  shift_left = 0x24,
  at_least = 0x2a,
  first_literal = 0x30,
  end_of_literals = 0x50,
  first_register = 0x70,
  end_of_registers = 0x90,
};

Value plus(Value value, std::int64_t offset) { return value ? Value{*value + offset} : value; }

Value combine(Operation operation, Word left, Word right) {
  switch (operation) {
    case Operation::bitwise_and:
      return left & right;
    case Operation::minus:
      return left - right;
    case Operation::times:
      return left * right;
    case Operation::plus:
      return left + right;
    case Operation::shift_left:
      return left << (right % 64);
    case Operation::at_least:
      return left >= right ? 1 : 0;
    default:
      return std::nullopt;
  }
}

enum class Step : std::uint8_t { made, outermost, lost };

class Walker {
 public:
  Walker(const Registers& start, StackOwner owner) : registers_(start), stack_(owner) {}

  [[nodiscard]] Pc return_address() const {
    return Pc{registers_.get(Registers::pc).value_or(0) + (was_interrupted_ ? 1 : 0)};
  }

  Step step() {
    const Address instruction{raw(return_address()) - 1};
    if (const std::optional<PlainFrame> plain = PlainFrame::cached_for(instruction)) {
      if (const Value origin = registers_.get(plain->base_register())) {
        return leave_plain_frame(*plain, *origin + plain->offset());
      }
    }
    if (!find_frame_rules(instruction, rules_)) {
      assume_frame_pointer();
    } else if (const std::optional<PlainFrame> plain = PlainFrame::of(rules_)) {
      plain->cache_for(instruction);
    }
    return follow_rules();
  }

 private:
  struct Position {
    Value pc;
    Value stack_pointer;
    bool operator==(const Position&) const = default;
  };

  [[nodiscard]] Position position() const {
    return {registers_.get(Registers::pc), registers_.get(Registers::stack_pointer)};
  }

  // Judges the registers that a step from `callee` has left.
  [[nodiscard]] Step outcome(const Position& callee) const {
    const Position caller = position();
    if (caller.pc == 0) return Step::outermost;
    const bool is_code = caller.pc >= page_size && *caller.pc >> user_address_bits == 0;
    return is_code && caller.stack_pointer && caller != callee ? Step::made : Step::lost;
  }

  Step leave_plain_frame(PlainFrame plain, Word frame) {
    const Position callee = position();
    registers_.set(Registers::stack_pointer, frame);
    plain.for_each_saved([&](std::size_t number) {
      frame -= sizeof(Word);
      registers_.set(number, stack_.read(frame));
    });
    was_interrupted_ = false;
    return outcome(callee);
  }

  Step follow_rules() {
    if (rules_.registers[Registers::pc].kind == Rule::Kind::undefined) return Step::outermost;
    if (rules_.frame_address.source == Registers::frame_pointer &&
        !registers_.get(Registers::frame_pointer)) {
      registers_.set(Registers::frame_pointer, search_frame_pointer());
    }
    const Position callee = position();
    const Value frame = apply(rules_.frame_address, std::nullopt);
    Registers caller = registers_;
    caller.set(Registers::stack_pointer, frame);
    for (std::size_t number = 0; number < Registers::count; number++) {
      const Rule& rule = rules_.registers[number];
      if (rule.kind != Rule::Kind::unchanged) caller.set(number, apply(rule, frame));
    }
    registers_ = caller;
    was_interrupted_ = rules_.is_signal_frame;
    return outcome(callee);
  }

  void assume_frame_pointer() {
    constexpr std::int32_t word = sizeof(Word);
    rules_ = {.frame_address = {Rule::Kind::in_register, Registers::frame_pointer, 2 * word}};
    rules_.registers[Registers::pc] = {.kind = Rule::Kind::at_offset, .operand = -word};
    rules_.registers[Registers::frame_pointer] = {.kind = Rule::Kind::at_offset,
                                                  .operand = -2 * word};
  }

  // The kernel shows only the pc and the stack pointer of a sleeping thread. A frame pointer points
  // just below the return address of a call to its function.
  Value search_frame_pointer() {
    constexpr std::size_t largest_frame = 16 << 10;
    for (std::size_t offset = 0; offset < largest_frame; offset += sizeof(Word)) {
      const Value slot = plus(registers_.get(Registers::stack_pointer), offset);
      const Value word = stack_.read(plus(slot, sizeof(Word)));
      if (!word) break;
      FrameRules caller;
      if (find_frame_rules(Address{*word - 1}, caller) &&
          direct_call_target(Pc{*word}) == Pc{raw(rules_.function)}) {
        return slot;
      }
    }
    return std::nullopt;
  }

  Value apply(const Rule& rule, Value frame) {
    switch (rule.kind) {
      case Rule::Kind::at_offset:
        return stack_.read(plus(frame, rule.operand));
      case Rule::Kind::is_offset:
        return plus(frame, rule.operand);
      case Rule::Kind::in_register:
        return plus(registers_.get(rule.source), rule.operand);
      case Rule::Kind::at_expression:
        return stack_.read(evaluate({rules_.expressions + rule.operand}, frame));
      case Rule::Kind::is_expression:
        return evaluate({rules_.expressions + rule.operand}, frame);
      default:
        return std::nullopt;
    }
  }

  Value evaluate(DwarfCursor cursor, Value frame) {
    const std::uint64_t size = cursor.unsigned_number();
    std::array<Word, 8> operands{frame.value_or(0)};
    std::size_t top = 0;
    for (const std::uint8_t* end = cursor.at + size; cursor.at < end;) {
      const std::uint8_t code = cursor.byte();
      const Operation operation{code};
      Value result;
      if (Operation::first_literal <= operation && operation < Operation::end_of_literals) {
        result = code - static_cast<Word>(Operation::first_literal);
        top++;
      } else if (Operation::first_register <= operation &&
                 operation < Operation::end_of_registers) {
        result = plus(registers_.get(code - static_cast<Word>(Operation::first_register)),
                      cursor.signed_number());
        top++;
      } else if (operation == Operation::dereference) {
        result = stack_.read(operands[top]);
      } else if (operation == Operation::plus_constant) {
        result = operands[top] + cursor.unsigned_number();
      } else if (top > 0) {
        top--;
        result = combine(operation, operands[top], operands[top + 1]);
      }
      if (!result || top == operands.size()) return std::nullopt;
      operands[top] = *result;
    }
    return operands[top];
  }

  Registers registers_;
  bool was_interrupted_ = true;
  FrameRules rules_;
  StackReader stack_;
};

}  // namespace

// The kernel reads the new mask before it refuses the operation.
bool is_readable(Address page) {
  constexpr int no_operation = -1;
  return page != Address{} &&
         system_call(SYS_rt_sigprocmask, no_operation, raw(page), nullptr, 8) != -EFAULT;
}

std::span<Pc> walk_stack(const Registers& start, StackOwner owner, std::span<Pc> buffer) {
  Walker walker(start, owner);
  std::size_t count = 0;
  Step step = Step::made;
  for (; step == Step::made && count + 1 < buffer.size(); step = walker.step()) {
    buffer[count++] = walker.return_address();
  }
  if (step != Step::outermost) buffer[count++] = omitted_frames;
  return buffer.first(count);
}

}  // namespace heddle::base
