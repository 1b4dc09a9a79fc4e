// The heap of a race build: size classes with a cache for each thread. It creates no order between
// tasks, and finds a block from any address in it.
#pragma once

#include <atomic>
#include <cstddef>

#include "racert/origin.h"

namespace heddle::racert {

inline constexpr std::size_t default_heap_alignment = 16;

// Each returns null when memory is exhausted. `alignment` is a power of two.
void* heap_allocate(std::size_t size, std::size_t alignment, Origin origin);
void* heap_allocate_zeroed(std::size_t size, Origin origin);
void* heap_reallocate(void* block, std::size_t size, Origin origin);

// Whether `block` points into this heap. The calls that take a block accept only such pointers.
bool heap_owns(const void* block);

// Ends the process, as libc would, if `block` is not the start of a live block.
void heap_free(void* block, Origin origin);

// The program's own hooks, of the sanitizers' interface. The host calls these for the blocks of any
// allocator, outside the engine. They accept null.
extern constinit std::atomic<bool> has_allocation_hooks;
void run_allocation_hooks(const void* block, std::size_t size);
void run_free_hooks(const void* block);
bool is_free_ignored(const void* block);

// The size that was asked for.
std::size_t heap_block_size(const void* block);

}  // namespace heddle::racert
