// The memory in which records wait for the collector. Nothing here takes a lock.
//
// A chunk is spare, open or full. A spare lies in one of a few places, and belongs to whoever
// exchanges it out. A thread's chunks form a list, of which only the last is open. The thread
// appends to that one and then stores `size`, so the bytes below `size` are whole records and never
// change. Storing `next` makes a chunk full, and the thread does not touch it again. The collector
// loads `next` before `size`, so if it sees a successor it has the final size, and it gives back no
// chunk with a record unread. The backlog counts a full chunk from just before `next` is stored
// until then.
#pragma once

#include <array>
#include <atomic>
#include <cstddef>
#include <cstdint>

namespace heddle::tracer {

struct Chunk {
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
