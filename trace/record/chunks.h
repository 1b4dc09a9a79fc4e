// The memory in which records wait for the collector. Nothing here takes a lock.
//
// A thread's chunks form a list. The thread writes only the last. The collector reads from the
// first, and gives one back once it has a successor and has been read.
#pragma once

#include <array>
#include <atomic>
#include <cstddef>
#include <cstdint>

namespace heddle::tracer {

struct Chunk {
  // Both are stored with release by the thread, and loaded with acquire by the collector. `size` is
  // final once `next` is set.
  std::atomic<std::size_t> size = 0;
  std::atomic<Chunk*> next = nullptr;
  std::array<std::uint8_t, (64 << 10) - 16> bytes;
};

// The full chunks of all threads together may take this much.
inline constexpr std::size_t largest_backlog = 64 << 20;

// An empty chunk to follow `full`, which is null for a thread's first. Null if the backlog is at
// its limit or memory has run out.
Chunk* take_chunk(const Chunk* full);
void give_back(Chunk* chunk);

void unmap_spare_chunks();

// For the child of a fork.
void forget_backlog();

// Zeroed pages, or null. The program is not to end for want of memory to trace it in.
void* try_to_map(std::size_t size);

}  // namespace heddle::tracer
