// The lengths of x86-64 instructions, by the opcode maps in appendix A of volume 2 of Intel's
// manual. A whole disassembler would add more code to every program than the rest of the runtime.
#include "runtime/interpose/prebuilt/instructions.h"

#include <algorithm>
#include <string_view>

namespace heddle::runtime {
namespace {

// What follows each opcode, with a row for each high digit:
//
//   .  nothing                1, 2, 3, 4  an immediate of so many bytes
//   m  a ModRM operand        z  an immediate of 2 or 4 bytes, by the operand size
//   b  m, and then 1          v  an immediate of 2, 4 or 8 bytes, by the operand size
//   w  m, and then z          a  an address of 4 or 8 bytes
//   t  m, and then an immediate if the instruction is `test`
//   p  it is a prefix         e  it leads to another map
constexpr std::string_view one_byte_map =
    "mmmm1z..mmmm1z.e"
    "mmmm1z..mmmm1z.."
    "mmmm1zp.mmmm1zp."
    "mmmm1zp.mmmm1zp."
    "pppppppppppppppp"
    "................"
    "..emppppzw1b...."
    "1111111111111111"
    "bwbbmmmmmmmmmmmm"
    "................"
    "aaaa....1z......"
    "11111111vvvvvvvv"
    "bb2.eebw3.2..1.."
    "mmmm....mmmmmmmm"
    "1111111144.1...."
    "p.pp..tt......mm";

constexpr std::string_view two_byte_map =
    "mmmm.........m.b"
    "mmmmmmmmmmmmmmmm"
    "mmmm....mmmmmmmm"
    "........e.e....."
    "mmmmmmmmmmmmmmmm"
    "mmmmmmmmmmmmmmmm"
    "mmmmmmmmmmmmmmmm"
    "bbbbmmm.mm..mmmm"
    "4444444444444444"
    "mmmmmmmmmmmmmmmm"
    "...mbmmm...mbmmm"
    "mmmmmmmmmmbmmmmm"
    "mmbmbbbm........"
    "mmmmmmmmmmmmmmmm"
    "mmmmmmmmmmmmmmmm"
    "mmmmmmmmmmmmmmmm";

static_assert(one_byte_map.size() == 256 && two_byte_map.size() == 256);

constexpr std::size_t longest_instruction = 15;

class Decoder {
 public:
  explicit Decoder(std::span<const std::uint8_t> code) : code_(code) {}

  Instruction decode() {
    std::uint8_t opcode = take();
    while (one_byte_map[opcode] == 'p' && size_ < longest_instruction) {
      note_prefix(opcode);
      opcode = take();
    }
    // An exchange with memory needs no lock prefix.
    if ((opcode == 0x86 || opcode == 0x87) && !is_register(peek())) may_order_ = true;
    if (opcode == 0x8f && register_of(peek()) != 0) {
      skip_operands(take_xop_opcode());
    } else {
      skip_operands(one_byte_map[opcode] == 'e' ? take_escaped(opcode) : one_byte_map[opcode],
                    (opcode & 1) != 0);
    }
    return {.size = std::min(size_, code_.size()), .may_order = may_order_};
  }

 private:
  static bool is_register(std::uint8_t operand) { return operand >> 6 == 3; }
  static unsigned register_of(std::uint8_t operand) { return (operand >> 3) & 7; }

  [[nodiscard]] std::uint8_t peek() const { return size_ < code_.size() ? code_[size_] : 0; }
  std::uint8_t take() {
    const std::uint8_t byte = peek();
    size_++;
    return byte;
  }

  void note_prefix(std::uint8_t prefix) {
    may_order_ |= prefix == 0xf0;
    has_short_operand_ |= prefix == 0x66;
    has_short_address_ |= prefix == 0x67;
    has_wide_operand_ = (prefix & 0xf8) == 0x48;
  }

  // The functions that take an opcode return its letter in the maps above.

  char take_escaped(std::uint8_t escape) {
    if (escape == 0x0f) return take_two_byte_opcode();
    if (escape == 0xc5) {
      size_++;
      return take_vector_opcode(1);
    }
    const unsigned map = take() & (escape == 0xc4 ? 0x1f : 0x07);
    size_ += escape == 0xc4 ? 1 : 2;
    return take_vector_opcode(map);
  }

  char take_two_byte_opcode() {
    const std::uint8_t opcode = take();
    const bool is_system_call = opcode == 0x05;
    const bool is_full_fence = opcode == 0xae && peek() == 0xf0 && !has_short_operand_;
    may_order_ |= is_system_call || is_full_fence;
    if (two_byte_map[opcode] != 'e') return two_byte_map[opcode];
    size_++;
    return opcode == 0x38 ? 'm' : 'b';
  }

  // After a VEX or EVEX prefix.
  char take_vector_opcode(unsigned map) {
    const std::uint8_t opcode = take();
    const bool clears_registers = map == 1 && opcode == 0x77;
    if (clears_registers) return '.';
    return map == 3 || (map == 1 && two_byte_map[opcode] == 'b') ? 'b' : 'm';
  }

  // AMD's own vector instructions.
  char take_xop_opcode() {
    const unsigned map = take() & 0x1f;
    size_ += 2;
    if (map == 8) return 'b';
    return map == 10 ? 'w' : 'm';
  }

  void skip_operand() {
    const std::uint8_t operand = take();
    if (is_register(operand)) return;
    const unsigned mode = operand >> 6;
    const unsigned base = (operand & 7) == 4 ? take() & 7 : operand & 7;
    if (mode == 1) size_ += 1;
    if (mode == 2 || (mode == 0 && base == 5)) size_ += 4;
  }

  void skip_operands(char letter, bool has_full_size = true) {
    const std::size_t full_size = has_short_operand_ && !has_wide_operand_ ? 2 : 4;
    const bool is_test = letter == 't' && register_of(peek()) < 2;
    if (letter == 'm' || letter == 'b' || letter == 'w' || letter == 't') skip_operand();
    if (letter >= '1' && letter <= '4') size_ += letter - '0';
    if (letter == 'b') size_ += 1;
    if (letter == 'w' || letter == 'z') size_ += full_size;
    if (letter == 'v') size_ += has_wide_operand_ ? 8 : full_size;
    if (letter == 'a') size_ += has_short_address_ ? 4 : 8;
    if (is_test) size_ += has_full_size ? full_size : 1;
  }

  std::span<const std::uint8_t> code_;
  std::size_t size_ = 0;
  bool has_short_operand_ = false;
  bool has_wide_operand_ = false;
  bool has_short_address_ = false;
  bool may_order_ = false;
};

}  // namespace

[[gnu::flatten]] Instruction decode_instruction(std::span<const std::uint8_t> code) {
  return Decoder(code).decode();
}

}  // namespace heddle::runtime
