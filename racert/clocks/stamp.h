// Logical time.
//
// A task's accesses between two of its releases share a stamp. Stamps come in blocks from one
// counter, so a stamp alone names its task, and the stamps of a slot only ever rise. A slot is an
// index into vector clocks; tasks take turns in it, each after the last has finished.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>

#include "racert/clocks/limits.h"

namespace heddle::racert {

// `none` happens before everything. `unknowable` is in no clock and in no record of an access.
enum class Stamp : std::uint32_t { none = 0, unknowable = 0x7fa'5c3d };
enum class Slot : std::uint32_t { none = 0 };

constexpr std::uint32_t raw(Stamp stamp) { return static_cast<std::uint32_t>(stamp); }
constexpr std::uint32_t raw(Slot slot) { return static_cast<std::uint32_t>(slot); }

static_assert(raw(Stamp::unknowable) >= block_capacity * stamps_per_block);

constexpr std::size_t block_of(Stamp stamp) { return raw(stamp) / stamps_per_block; }

// An entry is written before any stamp of its block is used, and again only by a sweep.
extern constinit std::array<Slot, (1 << abi::stamp_bits) / stamps_per_block> slot_of_block asm(
    "heddle_slot_of_block");

inline Slot slot_of(Stamp stamp) { return slot_of_block[block_of(stamp)]; }

}  // namespace heddle::racert
