// A pooled block is uncut, on a free list of the arena's, on the list of one cache, or in use. The
// first two are guarded by the lock, and a cache belongs to one thread at a time, so a block
// changes hands only under the lock or by its user's own synchronization. Blocks that were taken
// for a refill are on no list while they are first written to, when nobody else can reach them.
#include "base/arena.h"

#include <algorithm>
#include <bit>

#include "base/lock.h"
#include "base/pages.h"

namespace heddle::base {
namespace {

constexpr std::size_t small_classes = ArenaCache::largest_size / ArenaCache::step;
constexpr std::size_t class_count = small_classes + std::bit_width(largest_pooled_size);
constexpr std::size_t first_chunk_size = 1 << 20;  // The later ones use huge pages.
constexpr std::size_t later_chunk_size = 16 << 20;

struct SizeClass {
  std::size_t index;
  std::size_t size;
};

SizeClass class_for(std::size_t size) {
  if (size <= ArenaCache::largest_size) {
    const std::size_t rounded = round_up(std::max<std::size_t>(size, 1), ArenaCache::step);
    return {.index = (rounded / ArenaCache::step) - 1, .size = rounded};
  }
  const std::size_t rounded = std::bit_ceil(size);
  return {.index = small_classes + std::countr_zero(rounded), .size = rounded};
}

Lock<LockRank::arena> lock;
std::array<FreeBlock*, class_count> free_lists;
Address unused_begin;
Address unused_end;

void* take_locked(SizeClass size_class) {
  if (FreeBlock*& head = free_lists[size_class.index]; head != nullptr) {
    return std::exchange(head, head->next);
  }
  if (size_class.size % cache_line_size == 0) {
    unused_begin = round_up(unused_begin, cache_line_size);
  }
  if (unused_end - unused_begin < size_class.size) {
    const bool is_first_chunk = unused_end == Address{};
    const std::size_t chunk_size = is_first_chunk ? first_chunk_size : later_chunk_size;
    unused_begin = address_of(map_pages(chunk_size));
    if (!is_first_chunk) prefer_huge_pages({.begin = unused_begin, .size = chunk_size});
    unused_end = unused_begin + chunk_size;
  }
  return pointer_to(std::exchange(unused_begin, unused_begin + size_class.size));
}

void give_locked(void* block, SizeClass size_class) {
  FreeBlock*& head = free_lists[size_class.index];
  head = new (block) FreeBlock{head};
}

}  // namespace

void* allocate(std::size_t size) {
  if (size > largest_pooled_size) return map_pages(size);
  void* block = nullptr;
  {
    const Hold hold(lock);
    block = take_locked(class_for(size));
  }
  std::fill_n(static_cast<char*>(block), size, 0);
  return block;
}

void deallocate(void* block, std::size_t size) {
  if (block == nullptr) return;
  if (size > largest_pooled_size) {
    unmap_pages(range_of(block, size));
    return;
  }
  const Hold hold(lock);
  give_locked(block, class_for(size));
}

void ArenaCache::refill(List& list, std::size_t size) {
  // Refills start small, so that thousands of idle threads hoard little.
  list.last_refill = std::clamp<std::uint32_t>(2 * list.last_refill, 1, batch);
  std::array<void*, batch> blocks{};
  {
    const Hold hold(lock);
    for (std::size_t index = 0; index < list.last_refill; index++) {
      blocks[index] = take_locked(class_for(size));
    }
  }
  // The first write to a block may fault, which must not hold up other threads.
  for (; list.length < list.last_refill; list.length++) {
    list.head = new (blocks[list.last_refill - 1 - list.length]) FreeBlock{list.head};
  }
}

void ArenaCache::spill(List& list, std::size_t size) {
  FreeBlock* const first = list.head;
  FreeBlock* last = first;
  for (; --list.length > batch;) last = last->next;
  list.head = last->next;
  const Hold hold(lock);
  last->next = std::exchange(free_lists[class_for(size).index], first);
}

}  // namespace heddle::base
