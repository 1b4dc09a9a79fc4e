#include "trace/record/chunks.h"

#include <sys/mman.h>

#include <new>

#include "base/fatal.h"
#include "base/pages.h"
#include "base/system_call.h"

namespace heddle::tracer {
namespace {

constinit std::atomic<std::size_t> backlog = 0;

// Whoever empties a place owns its chunk.
constinit std::array<std::atomic<Chunk*>, 64> spares{};

void* take_memory() {
  for (std::atomic<Chunk*>& place : spares) {
    if (place == nullptr) continue;
    if (Chunk* chunk = place.exchange(nullptr)) return chunk;
  }
  return try_to_map(sizeof(Chunk));
}

void unmap(Chunk* chunk) { base::unmap_pages(range_of(chunk, sizeof(Chunk))); }

}  // namespace

void* try_to_map(std::size_t size) {
  const long result = base::system_call(SYS_mmap, nullptr, size, PROT_READ | PROT_WRITE,
                                        MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
  return result < 0 ? nullptr : reinterpret_cast<void*>(result);
}

Chunk* take_chunk(const Chunk* full) {
  HEDDLE_DEBUG_CHECK(full == nullptr || full->next == nullptr);
  if (full != nullptr && backlog >= largest_backlog) return nullptr;
  void* memory = take_memory();
  if (memory == nullptr) return nullptr;
  if (full != nullptr) backlog += sizeof(Chunk);
  return new (memory) Chunk;
}

void give_back(Chunk* chunk) {
  HEDDLE_DEBUG_CHECK(chunk->next != nullptr && backlog >= sizeof(Chunk));
  backlog -= sizeof(Chunk);
  for (std::atomic<Chunk*>& place : spares) {
    Chunk* empty = nullptr;
    if (place == nullptr && place.compare_exchange_strong(empty, chunk)) return;
  }
  unmap(chunk);
}

void unmap_spare_chunks() {
  for (std::atomic<Chunk*>& place : spares) {
    if (Chunk* chunk = place.exchange(nullptr)) unmap(chunk);
  }
}

void forget_backlog() { backlog = 0; }

}  // namespace heddle::tracer
