// Blocks and mappings. Usable inside malloc.
#pragma once

#include <cstddef>

#include "base/address.h"
#include "pprof/samplers/heap.h"
#include "racert/heap.h"
#include "racert/memory.h"
#include "runtime/events/observers.h"

namespace heddle::runtime::events {

// Every new block passes through here, from whichever allocator, null included.
[[gnu::always_inline]] inline void* block_allocated(void* block, std::size_t size) {
  profiler::note_allocation(block, size);
  if (checks_races() && racert::has_allocation_hooks) [[unlikely]] {
    racert::run_allocation_hooks(block, size);
  }
  return block;
}

// Before the allocator can hand the block out again.
[[gnu::always_inline]] inline void block_freeing(const void* block) {
  profiler::note_free(block);
  if (checks_races() && racert::has_allocation_hooks) [[unlikely]] {
    racert::run_free_hooks(block);
  }
}

// Whether the program's own hook forbids the free.
[[gnu::always_inline]] inline bool is_block_kept(const void* block) {
  return checks_races() && racert::has_allocation_hooks && racert::is_free_ignored(block);
}

// A mapping, or a block of an allocator other than the heap below, is new. Its memory is forgotten,
// and then counts as written.
inline void memory_beginning(AddressRange range, Origin origin) {
  if (checks_races()) racert::write_as_allocation(range, origin);
}

using racert::bytes_per_descriptor;
using racert::name_descriptors;

// A mapping, or a block of an allocator other than the heap below, is about to go. That is checked
// as a write to all of it, and then the memory is forgotten.
inline void memory_ending(AddressRange range, Origin origin) {
  if (checks_races()) racert::write_as_unmap(range, origin);
}

// Whether the program may place a mapping at `range`. The rest belongs to the observers.
inline bool is_program_memory(AddressRange range) {
  return !checks_races() || racert::is_program_memory(range);
}

// The heap that a race build has in place of libc's. racert/heap.h describes it. Allocate from it
// only if has_heap().

using racert::default_heap_alignment;
using racert::heap_allocate;
using racert::heap_allocate_zeroed;
using racert::heap_block_size;
using racert::heap_free;
using racert::heap_reallocate;

inline bool has_heap() { return checks_races(); }
inline bool heap_owns(const void* block) { return has_heap() && racert::heap_owns(block); }

}  // namespace heddle::runtime::events
