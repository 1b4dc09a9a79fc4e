#include "base/frame_rules.h"

#include <dlfcn.h>

#include <algorithm>
#include <span>

#include "base/dwarf_cursor.h"

namespace heddle::base {
namespace {

using Kind = Rule::Kind;

// The DW_CFA instructions. The last three carry an operand in their low six bits.
enum class Instruction : std::uint8_t {
  nop = 0x00,
  advance_loc1 = 0x02,
  advance_loc2,
  advance_loc4,
  offset_extended,
  restore_extended,
  undefined,
  same_value,
  in_register,
  remember_state,
  restore_state,
  def_cfa,
  def_cfa_register,
  def_cfa_offset,
  def_cfa_expression,
  expression,
  offset_extended_sf,
  def_cfa_sf,
  def_cfa_offset_sf,
  val_offset,
  val_offset_sf,
  val_expression,
  args_size = 0x2e,
  advance_loc = 0x40,
  offset = 0x80,
  restore = 0xc0,
};

// What a CIE says of all the functions that share it.
struct Common {
  std::uint64_t code_factor = 1;
  std::int64_t data_factor = 1;
  std::uint8_t address_encoding = 0;
  bool has_augmentation = false;
  bool is_signal_frame = false;
  DwarfCursor program{};
  const std::uint8_t* end = nullptr;
};

const std::uint8_t* read_length(DwarfCursor& cursor) {
  const auto length = cursor.fixed<std::uint32_t>();
  return cursor.at + length;
}

Common read_common(DwarfCursor cursor) {
  Common common;
  common.end = read_length(cursor);
  cursor.at += sizeof(std::uint32_t) + 1;  // The id and the version.
  const std::uint8_t* letters = cursor.at;
  while (cursor.byte() != 0) {
  }
  common.code_factor = cursor.unsigned_number();
  common.data_factor = cursor.signed_number();
  cursor.unsigned_number();  // The column of the return address.
  common.has_augmentation = *letters == 'z';
  const std::uint64_t size = common.has_augmentation ? cursor.unsigned_number() : 0;
  common.program = {cursor.at + size};
  for (; *letters != 0; letters++) {
    if (*letters == 'R') common.address_encoding = cursor.byte();
    if (*letters == 'L') cursor.byte();
    if (*letters == 'P') cursor.encoded_number(cursor.byte());
    if (*letters == 'S') common.is_signal_frame = true;
  }
  return common;
}

// Runs the instructions that describe a function, as far as one place in it.
class Interpreter {
 public:
  Interpreter(const Common& common, std::uint64_t distance, FrameRules& rules)
      : common_(common), distance_(static_cast<std::int64_t>(distance)), rules_(rules) {}

  bool run(DwarfCursor program, const std::uint8_t* end) {
    for (cursor_ = program; cursor_.at < end && distance_ >= 0;) {
      const std::uint8_t code = cursor_.byte();
      const std::uint8_t high = code & 0xc0;
      if (!execute(Instruction{high != 0 ? high : code}, code & 0x3f)) return false;
    }
    initial_ = rules_.registers;
    return true;
  }

 private:
  bool execute(Instruction instruction, std::uint8_t low) {
    switch (instruction) {
      case Instruction::nop:
        return true;
      case Instruction::args_size:
        number();
        return true;
      case Instruction::advance_loc:
        return advance(low);
      case Instruction::advance_loc1:
        return advance(cursor_.byte());
      case Instruction::advance_loc2:
        return advance(cursor_.fixed<std::uint16_t>());
      case Instruction::advance_loc4:
        return advance(cursor_.fixed<std::uint32_t>());
      case Instruction::remember_state:
        if (depth_ == remembered_.size()) return false;
        remembered_[depth_++] = rules_;
        return true;
      case Instruction::restore_state:
        if (depth_ == 0) return false;
        rules_ = remembered_[--depth_];
        return true;
      case Instruction::offset:
        return define_register(Instruction::offset_extended, low);
      case Instruction::restore:
        return define_register(Instruction::restore_extended, low);
      default:
        return define_frame_address(instruction) || define_register(instruction, number());
    }
  }

  bool define_frame_address(Instruction instruction) {
    Rule& rule = rules_.frame_address;
    switch (instruction) {
      case Instruction::def_cfa:
        rule = {.kind = Kind::in_register, .source = source(), .operand = number()};
        return true;
      case Instruction::def_cfa_sf:
        rule = {.kind = Kind::in_register, .source = source(), .operand = signed_offset()};
        return true;
      case Instruction::def_cfa_register:
        rule = {.kind = Kind::in_register, .source = source(), .operand = rule.operand};
        return true;
      case Instruction::def_cfa_offset:
        rule.operand = number();
        return true;
      case Instruction::def_cfa_offset_sf:
        rule.operand = signed_offset();
        return true;
      case Instruction::def_cfa_expression:
        rule = {.kind = Kind::is_expression, .operand = expression()};
        return true;
      default:
        return false;
    }
  }

  bool define_register(Instruction instruction, std::size_t target) {
    Rule ignored;
    const bool is_followed = target < Registers::count;
    Rule& rule = is_followed ? rules_.registers[target] : ignored;
    switch (instruction) {
      case Instruction::offset_extended:
        rule = {.kind = Kind::at_offset, .operand = offset()};
        return true;
      case Instruction::offset_extended_sf:
        rule = {.kind = Kind::at_offset, .operand = signed_offset()};
        return true;
      case Instruction::val_offset:
        rule = {.kind = Kind::is_offset, .operand = offset()};
        return true;
      case Instruction::val_offset_sf:
        rule = {.kind = Kind::is_offset, .operand = signed_offset()};
        return true;
      case Instruction::restore_extended:
        if (is_followed) rule = initial_[target];
        return true;
      case Instruction::undefined:
        rule = {.kind = Kind::undefined};
        return true;
      case Instruction::same_value:
        rule = {};
        return true;
      case Instruction::in_register:
        rule = {.kind = Kind::in_register, .source = source()};
        return true;
      case Instruction::expression:
        rule = {.kind = Kind::at_expression, .operand = expression()};
        return true;
      case Instruction::val_expression:
        rule = {.kind = Kind::is_expression, .operand = expression()};
        return true;
      default:
        return false;
    }
  }

  bool advance(std::uint64_t steps) {
    distance_ -= static_cast<std::int64_t>(steps * common_.code_factor);
    return true;
  }

  std::int32_t number() { return static_cast<std::int32_t>(cursor_.unsigned_number()); }
  std::uint8_t source() { return static_cast<std::uint8_t>(cursor_.unsigned_number()); }
  std::int32_t offset() { return static_cast<std::int32_t>(number() * common_.data_factor); }
  std::int32_t signed_offset() {
    return static_cast<std::int32_t>(cursor_.signed_number() * common_.data_factor);
  }

  std::int32_t expression() {
    const auto place = static_cast<std::int32_t>(cursor_.at - rules_.expressions);
    const std::uint64_t size = cursor_.unsigned_number();
    cursor_.at += size;
    return place;
  }

  const Common& common_;
  std::int64_t distance_;  // From the code described so far to the place of interest.
  FrameRules& rules_;
  DwarfCursor cursor_{};
  std::array<Rule, Registers::count> initial_;
  std::array<FrameRules, 2> remembered_;
  std::size_t depth_ = 0;
};

const std::uint8_t* find_index([[maybe_unused]] Address instruction) {
#if __GLIBC_PREREQ(2, 35)
  if (dl_find_object found; _dl_find_object(pointer_to(instruction), &found) == 0) {
    return static_cast<const std::uint8_t*>(found.dlfo_eh_frame);
  }
#endif
  return nullptr;
}

// The FDE of the last function that starts at or before `instruction`, or null.
const std::uint8_t* find_description(Address instruction) {
  struct Entry {
    std::int32_t function;  // Both are offsets from the index.
    std::int32_t description;
  };
  constexpr std::uint8_t entry_encoding = 0x3b;
  const std::uint8_t* index = find_index(instruction);
  if (index == nullptr || index[0] != 1 || index[3] != entry_encoding) return nullptr;
  DwarfCursor cursor{index + 4};
  cursor.encoded_number(index[1]);
  const std::size_t count = cursor.encoded_number(index[2]);
  const std::span entries(reinterpret_cast<const Entry*>(cursor.at), count);
  const auto offset = static_cast<std::int64_t>(instruction - address_of(index));
  const auto after = std::ranges::upper_bound(entries, offset, {}, &Entry::function);
  return after == entries.begin() ? nullptr : index + after[-1].description;
}

}  // namespace

bool has_frame_tables(Address address) { return find_index(address) != nullptr; }

bool find_frame_rules(Address instruction, FrameRules& rules) {
  DwarfCursor cursor{find_description(instruction)};
  if (cursor.at == nullptr) return false;
  const std::uint8_t* end = read_length(cursor);
  const std::uint8_t* link = cursor.at;
  const Common common = read_common({link - cursor.fixed<std::uint32_t>()});
  const AddressRange function{.begin = Address{cursor.encoded_address(common.address_encoding)},
                              .size = cursor.encoded_number(common.address_encoding)};
  if (!function.contains(instruction)) return false;
  const std::uint64_t skipped = common.has_augmentation ? cursor.unsigned_number() : 0;

  rules = {
      .function = function.begin, .expressions = link, .is_signal_frame = common.is_signal_frame};
  Interpreter interpreter(common, instruction - function.begin, rules);
  return interpreter.run(common.program, common.end) && interpreter.run({cursor.at + skipped}, end);
}

}  // namespace heddle::base
