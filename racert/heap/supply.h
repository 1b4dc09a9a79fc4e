// Free blocks: a cache for each thread in front of a supply for each class. These need an Entry, or
// a null cache.
//
// A block that is not live is in exactly one place: beyond those that its class has carved, in one
// thread's cache, or in the supply. Only its thread uses a cache, and a block enters or leaves the
// supply under that class's lock, so no block is given out twice. A cache stays with its Thread
// when the thread ends, so none is lost. The engine does not see these locks, so they order no
// tasks.
#pragma once

#include <optional>

#include "base/vector.h"
#include "racert/layout/blocks.h"

namespace heddle::racert {

inline constexpr std::size_t largest_cached_size = 32 << 10;
inline constexpr std::size_t smallest_discarded_size = 128 << 10;

struct Run {
  std::uint32_t next = 0;
  std::uint32_t end = 0;
};

enum class Provenance : std::uint8_t { own, other_thread };

struct CachedClass {
  base::Vector<std::uint32_t> blocks;
  // Other threads allocated these, so they lie among those threads' own. They are used only for
  // want of others.
  base::Vector<std::uint32_t> received;
  Run fresh;
  std::uint32_t last_run_size = 0;
  // Rises with each run, so that a thread which frees its own blocks keeps them.
  std::uint32_t limit = 0;
};

struct alignas(base::cache_line_size) HeapCache {
  std::array<CachedClass, raw(size_class_for(largest_cached_size)) + 1> classes;
};

void refill(CachedClass& cached, SizeClass size_class);
void spill_if_full(CachedClass& cached, SizeClass size_class);
void keep_received(CachedClass& cached, Block block);
std::optional<Block> take_uncached(SizeClass size_class);
void give_back_uncached(Block block);
bool should_discard_large(Block block);

inline CachedClass* cached_class(HeapCache** cache, SizeClass size_class) {
  if (cache == nullptr || size_class > size_class_for(largest_cached_size)) return nullptr;
  if (*cache == nullptr) [[unlikely]] {
    *cache = base::create<HeapCache>();
  }
  return &(*cache)->classes[raw(size_class)];
}

inline std::optional<Block> take_block(HeapCache** cache, SizeClass size_class) {
  CachedClass* cached = cached_class(cache, size_class);
  if (cached == nullptr) return take_uncached(size_class);
  if (cached->blocks.empty()) {
    if (!cached->received.empty()) {
      return Block{.size_class = size_class, .index = cached->received.pop_back()};
    }
    if (cached->fresh.next == cached->fresh.end) refill(*cached, size_class);
  }
  if (!cached->blocks.empty()) {
    return Block{.size_class = size_class, .index = cached->blocks.pop_back()};
  }
  if (cached->fresh.next == cached->fresh.end) return std::nullopt;
  return Block{.size_class = size_class, .index = cached->fresh.next++};
}

inline void give_back_block(HeapCache** cache, Block block, Provenance provenance) {
  HEDDLE_DEBUG_CHECK(block.info().state == BlockInfo::State::freed ||
                     block.info().state == BlockInfo::State::discarded);
  CachedClass* cached = cached_class(cache, block.size_class);
  if (cached == nullptr) {
    give_back_uncached(block);
    return;
  }
  if (provenance == Provenance::other_thread) return keep_received(*cached, block);
  if (cached->blocks.size() >= cached->limit) spill_if_full(*cached, block.size_class);
  cached->blocks.push_back(block.index);
}

// Whether the pages of a block that is being freed should go back to the kernel.
inline bool should_discard(Block block) {
  return block_size_of(block.size_class) >= smallest_discarded_size && should_discard_large(block);
}

}  // namespace heddle::racert
