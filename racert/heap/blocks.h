// The heap's blocks, and the supply of free ones. Nothing of the heap's own is stored inside a
// block, so a program that writes to freed memory cannot break it.
#pragma once

#include <array>
#include <cstdint>
#include <optional>

#include "racert/heap/size_classes.h"
#include "racert/report/race.h"
#include "racert/shadow/address_space.h"

namespace heddle::racert {

struct BlockInfo {
  enum class State : std::uint8_t { never_used, live, freed, discarded };

  std::uint64_t size : 40;
  std::uint64_t stack : 24;
  std::uint64_t task : 56;
  TaskKind task_kind : 4;
  State state : 4;

  [[nodiscard]] bool is_zeroed() const {
    return state == State::never_used || state == State::discarded;
  }
};

static_assert(base::StackTable::capacity <= 1 << 24);

struct Block {
  SizeClass size_class;
  std::uint32_t index;

  [[nodiscard]] Address address() const {
    return address_space.heap.begin + (raw(size_class) * class_area_size) +
           (index * block_size_of(size_class));
  }
  [[nodiscard]] BlockInfo& info() const;
};

// The block, in any state, that holds `address`.
std::optional<Block> block_at(Address address);

bool describe_heap_block(Address address, MemoryDescription& description);

// Visits every block, and is approximate while other threads allocate.
std::size_t live_heap_bytes();

// One thread's free blocks.
struct HeapCache;

// These need an Entry, or a null cache.
std::optional<Block> take_block(HeapCache** cache, SizeClass size_class);
void give_back_block(HeapCache** cache, Block block);

// Whether the pages of a block that is being freed should go back to the kernel.
bool should_discard(Block block);

}  // namespace heddle::racert
