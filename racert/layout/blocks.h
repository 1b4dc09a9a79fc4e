// The heap's blocks. Nothing of the heap's own is stored inside a block, so a program that writes
// to freed memory cannot break it.
//
// A block goes from never used to live, then to freed or discarded (freed, and its pages given
// back), and to live again. Only the thread that has it changes its BlockInfo: the one that took it
// off a free list, or the one that the program has asked to free it. A report reads that of any
// block, and may get a description that is out of date. A class's count of blocks only rises, and
// only after their memory and their BlockInfo exist, so any address can be looked up without a
// lock.
#pragma once

#include <array>
#include <atomic>
#include <cstdint>
#include <optional>

#include "base/fatal.h"
#include "racert/layout/address_space.h"
#include "racert/layout/size_classes.h"
#include "racert/report/race.h"

namespace heddle::racert {

struct BlockInfo {
  enum class State : std::uint8_t { never_used, live, freed, discarded };

  static constexpr unsigned thread_bits = 12;

  std::uint64_t size : 40;
  std::uint64_t stack : 24;
  std::uint64_t task : 44;
  std::uint64_t thread : thread_bits;  // Only a hint.
  TaskKind task_kind : 2;
  bool is_private : 1;  // Code that is not checked allocated it.
  bool is_opaque : 1;   // An opaque library did.
  State state : 4;

  [[nodiscard]] bool was_allocated_by(std::uint32_t thread_index) const {
    return thread == thread_index % (1U << thread_bits);
  }
  [[nodiscard]] bool is_zeroed() const {
    return state == State::never_used || state == State::discarded;
  }
};

static_assert(base::StackTable::capacity <= 1 << 24);

// The blocks that a class has so far.
struct alignas(base::cache_line_size) Extent {
  BlockInfo* infos = nullptr;
  std::atomic<std::uint32_t> block_count = 0;
};

extern constinit std::array<Extent, size_class_count> extents;

struct Block {
  SizeClass size_class;
  std::uint32_t index;

  [[nodiscard]] Address address() const {
    return address_space.heap.begin + (raw(size_class) * class_area_size) +
           (index * block_size_of(size_class));
  }
  [[nodiscard]] BlockInfo& info() const { return extents[raw(size_class)].infos[index]; }
};

// The block, in any state, that holds `address`.
inline std::optional<Block> block_at(Address address) {
  if (!address_space.heap.contains(address)) return std::nullopt;
  const std::size_t offset = address - address_space.heap.begin;
  const auto size_class = static_cast<SizeClass>(offset / class_area_size);
  const std::size_t index = block_index(size_class, offset % class_area_size);
  HEDDLE_DEBUG_CHECK(index == offset % class_area_size / block_size_of(size_class));
  if (index >= extents[raw(size_class)].block_count) return std::nullopt;
  return Block{.size_class = size_class, .index = static_cast<std::uint32_t>(index)};
}

bool describe_heap_block(Address address, MemoryDescription& description);

// In bytes. All but the first count whole blocks.
struct HeapSizes {
  std::size_t asked_for = 0;
  std::size_t live = 0;
  std::size_t free = 0;
  std::size_t discarded = 0;
};

// Visits every block, and is approximate while other threads allocate.
HeapSizes measure_heap();

}  // namespace heddle::racert
