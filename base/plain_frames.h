// A cache of unwind rules, since reading them from .eh_frame is most of the cost of a stack walk.
// Usable in a signal handler and inside malloc.
#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>

#include "base/address.h"
#include "base/frame_rules.h"

namespace heddle::base {

// The rules of a frame such as compilers make, in one word. Its address is a register plus an
// offset, and the words just below that hold the return address and then the saved registers.
class PlainFrame {
 public:
  // Empty if the rules are of another shape.
  static std::optional<PlainFrame> of(const FrameRules& rules);

  [[nodiscard]] std::size_t base_register() const { return bits_ % (1U << register_bits); }
  [[nodiscard]] std::size_t offset() const { return bits_ >> offset_shift; }

  // Calls `visit` with the number of the register in each word, from the frame's address down.
  template <class Visit>
  void for_each_saved(Visit visit) const {
    std::uint64_t rest = (bits_ % (std::uint64_t{1} << offset_shift)) >> register_bits;
    for (; rest != 0; rest >>= register_bits) visit((rest % (1U << register_bits)) - 1);
  }

  static std::optional<PlainFrame> cached_for(Address instruction);
  void cache_for(Address instruction) const;

  // Call it when code has been unloaded. Until then, a walk through other code in the same place
  // may go wrong, but cannot fault.
  static void clear_cache();

 private:
  static constexpr unsigned register_bits = 5;
  static constexpr std::size_t most_saved = 7;
  static constexpr unsigned offset_shift = register_bits * (1 + most_saved);
  static_assert(Registers::count < 1U << register_bits);

  explicit PlainFrame(std::uint64_t bits) : bits_(bits) {}

  std::uint64_t bits_;  // From the lowest: the base register, each saved one plus 1, the offset.
};

}  // namespace heddle::base
