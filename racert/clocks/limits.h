// The engine's capacities. docs/internals/engine.md says what happens past each.
#pragma once

#include <cstddef>

#include "racert/abi.h"

namespace heddle::racert {

inline constexpr std::size_t slot_capacity = 1 << 22;
inline constexpr std::size_t stamps_per_block = 32;
inline constexpr std::size_t site_capacity = (1 << abi::site_bits) - 1;

// The highest stamps are never given out, so that a key made of one matches no shadow word.
inline constexpr std::size_t block_capacity =
    ((1 << abi::stamp_bits) - (1 << 19)) / stamps_per_block;

// Tests lower these before initialize(), to force every kind of recycling.
struct Limits {
  std::size_t slots = 2'800'000;  // Each takes a block of stamps.
  // The rest of the capacity serves threads that are on their way to the sweep.
  std::size_t stamp_blocks = block_capacity - (block_capacity / 8);
  std::size_t sites = site_capacity;
  // Finished tasks that a report can still name.
  std::size_t remembered_tasks = 1 << 18;
  // Past this many mixed sites, an instruction that has made a sixteenth as many makes no more that
  // name over two places.
  std::size_t exact_mixed_sites = 1 << 15;
  // Distinct stacks through one recursive call, after which its callers are left out.
  std::size_t recursive_stacks = 512;
};

inline constinit Limits limits;

// Says, once, that races may be missed from now on.
void reduce_coverage(const char* cause);
bool is_coverage_reduced();

}  // namespace heddle::racert
