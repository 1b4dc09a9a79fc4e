// The heap profile. Each byte that is allocated has the same chance of being sampled. Usable inside
// malloc. The flags and the buckets' heads guard no data here, so they are read relaxed.
#pragma once

#include <array>
#include <atomic>
#include <cstddef>
#include <cstdint>
#include <optional>

#include "base/address.h"

namespace heddle::profiler {

struct SampledBlock;
struct Snapshot;

inline constexpr std::int64_t default_heap_rate = 512 << 10;

// The mean number of bytes between samples: 1 takes every block and 0 none. Returns the last rate.
std::int64_t set_heap_rate(std::int64_t bytes);

void take_heap_profile(Snapshot& snapshot);

// The bytes in use, as the samples have it. None unless the heap is being sampled.
std::optional<std::uint64_t> estimate_heap_size();

// For the child of a fork, which keeps only the blocks that it has inherited.
void forget_freed_blocks();

// The rest is the inline part of the two events.

extern constinit std::atomic<bool> has_sampled_heap;  // Stays set, since blocks outlive the rate.
extern constinit thread_local std::int64_t bytes_until_sample;

// By page, so that the part which a program touches is as local as its heap.
extern constinit std::array<std::atomic<SampledBlock*>, 1 << 18> sampled_blocks;

inline std::atomic<SampledBlock*>& bucket_of(Address block) {
  return sampled_blocks[(raw(block) >> 12) % sampled_blocks.size()];
}

void sample_allocation(Address block, std::size_t size);
void forget_if_sampled(Address block);

// `block` is null if the allocation failed.
[[gnu::always_inline]] inline void note_allocation(const void* block, std::size_t size) {
  if (!has_sampled_heap.load(std::memory_order_relaxed) || block == nullptr) return;
  bytes_until_sample -= static_cast<std::int64_t>(size);
  if (bytes_until_sample < 0) [[unlikely]] {
    sample_allocation(address_of(block), size);
  }
}

// Before the allocator can hand the block out again.
[[gnu::always_inline]] inline void note_free(const void* block) {
  if (has_sampled_heap.load(std::memory_order_relaxed) &&
      bucket_of(address_of(block)).load(std::memory_order_relaxed) != nullptr) [[unlikely]] {
    forget_if_sampled(address_of(block));
  }
}

}  // namespace heddle::profiler
