// Any thread or signal handler may overwrite an entry at any time. An entry's two words are tied to
// each other and to the instruction by a hash, so one that is torn is a miss. They guard no other
// data, and are accessed relaxed.
#include "base/plain_frames.h"

#include <array>
#include <atomic>

#include "base/hash.h"

namespace heddle::base {
namespace {

struct Entry {
  std::atomic<std::uint64_t> check;
  std::atomic<std::uint64_t> bits;  // Zero if the entry is unused.
};

constinit std::array<Entry, 1 << 12> entries{};

Entry& entry_for(Address instruction) {
  return entries[scatter(raw(instruction)) % entries.size()];
}

}  // namespace

std::optional<PlainFrame> PlainFrame::of(const FrameRules& rules) {
  constexpr std::int32_t word = sizeof(std::uintptr_t);
  const Rule& address = rules.frame_address;
  if (rules.is_signal_frame || address.kind != Rule::Kind::in_register ||
      address.source >= Registers::count || address.operand <= 0 ||
      address.operand >> (64 - offset_shift) != 0) {
    return std::nullopt;
  }
  std::uint64_t bits = address.source | static_cast<std::uint64_t>(address.operand) << offset_shift;
  unsigned used_slots = 0;
  for (std::uint64_t number = 0; number < Registers::count; number++) {
    const Rule& rule = rules.registers[number];
    if (rule.kind == Rule::Kind::unchanged) continue;
    const auto slot = static_cast<std::size_t>(-(rule.operand / word) - 1);
    if (rule.kind != Rule::Kind::at_offset || rule.operand % word != 0 || slot >= most_saved ||
        (used_slots >> slot & 1) != 0) {
      return std::nullopt;
    }
    used_slots |= 1U << slot;
    bits |= (number + 1) << (register_bits * (1 + slot));
  }
  const bool has_gap = (used_slots & (used_slots + 1)) != 0;
  return has_gap ? std::nullopt : std::optional(PlainFrame(bits));
}

std::optional<PlainFrame> PlainFrame::cached_for(Address instruction) {
  const Entry& entry = entry_for(instruction);
  const std::uint64_t bits = entry.bits.load(std::memory_order_relaxed);
  const std::uint64_t check = entry.check.load(std::memory_order_relaxed);
  if (bits == 0 || check != (raw(instruction) ^ scatter(bits))) return std::nullopt;
  return PlainFrame(bits);
}

void PlainFrame::cache_for(Address instruction) const {
  Entry& entry = entry_for(instruction);
  entry.bits.store(bits_, std::memory_order_relaxed);
  entry.check.store(raw(instruction) ^ scatter(bits_), std::memory_order_relaxed);
}

// It only reads the pages that were never used, so they stay free.
void PlainFrame::clear_cache() {
  for (Entry& entry : entries) {
    if (entry.bits != 0) entry.bits.store(0, std::memory_order_relaxed);
  }
}

}  // namespace heddle::base
