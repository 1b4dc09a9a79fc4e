// Where the program's blocks come from: the observers' heap, or an allocator that the program links
// or preloads in place of libc's. Neither orders tasks.
#pragma once

#include <cerrno>
#include <cstddef>

#include "runtime/events/process/memory.h"
#include "runtime/interpose/core/call.h"
#include "runtime/interpose/core/interceptor.h"
#include "runtime/interpose/libc/signals/handler_checks.h"

namespace heddle::runtime {

namespace real {
extern Real<void*(std::size_t)> malloc;
extern Real<void(void*)> free;
}  // namespace real

// Both are set at start-up, before there is a second thread.
extern constinit bool uses_foreign_allocator;
extern constinit bool has_replaced_allocation_function;  // Of C or of C++, in the executable.

void choose_allocator();

// A block that libc is about to free because the program has asked it to, so that this is checked.
inline constinit thread_local const void* freed_for_program = nullptr;

void* allocate_foreign(const Call& call, std::size_t size, std::size_t alignment);
void free_foreign(const Call& call, void* block);

inline bool has_foreign_heap() { return !events::has_heap() || uses_foreign_allocator; }

inline void* or_out_of_memory(void* block) {
  if (block == nullptr) [[unlikely]] {
    errno = ENOMEM;
  }
  return block;
}

// Returns null, and leaves errno alone, if there is no memory.
[[gnu::always_inline]] inline void* allocate(const Call& call, std::size_t size,
                                             std::size_t alignment) {
  if (!events::checks_races() && alignment <= events::default_heap_alignment) {
    return events::block_allocated(real::malloc(size), size);
  }
  check_heap_use(call);
  if (has_foreign_heap()) [[unlikely]] {
    return allocate_foreign(call, size, alignment);
  }
  const auto from_heap = [=](events::Origin origin) {
    return events::heap_allocate(size, alignment, origin);
  };
  return events::block_allocated(call.perform(from_heap), size);
}

[[gnu::always_inline]] inline void deallocate(const Call& call, void* block) {
  if (block != nullptr) check_heap_use(call);
  if (events::is_block_kept(block)) [[unlikely]] {
    return;
  }
  events::block_freeing(block);
  if (!events::checks_races()) {
    real::free(block);
  } else if (events::heap_owns(block)) [[likely]] {
    const Caller caller = call.kind();
    if (caller == Caller::library) events::before_library_frees(block, call.caller());
    call.perform(caller != Caller::unchecked || block == freed_for_program,
                 [=](events::Origin origin) { events::heap_free(block, origin); });
  } else if (block != nullptr) {
    free_foreign(call, block);
  }
}

// The same through the program's own malloc and free, if it has them, as operator new must.
void* allocate_as_program(const Call& call, std::size_t size, std::size_t alignment);
void deallocate_as_program(const Call& call, void* block);

}  // namespace heddle::runtime
