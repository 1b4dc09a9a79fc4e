#include <algorithm>
#include <bit>
#include <cerrno>
#include <cstdint>

#include "runtime/events/process/memory.h"
#include "runtime/interpose/core/interceptor.h"
#include "runtime/interpose/libc/memory/allocator.h"
#include "runtime/interpose/libc/memory/observers_heap.h"
#include "runtime/interpose/libc/signals/handler_checks.h"

namespace heddle::runtime {
namespace {

using events::default_heap_alignment;
using events::Origin;

void* allocate_in_heap(const Call& call, std::size_t size, std::size_t alignment) {
  check_heap_use(call);
  return or_out_of_memory(events::block_allocated(
      call.perform([=](Origin origin) { return events::heap_allocate(size, alignment, origin); }),
      size));
}

}  // namespace

void* allocate_zeroed_in_heap(const Call& call, std::size_t count, std::size_t size) {
  check_heap_use(call);
  std::size_t total = 0;
  if (__builtin_mul_overflow(count, size, &total)) return or_out_of_memory(nullptr);
  return or_out_of_memory(events::block_allocated(
      call.perform([=](Origin origin) { return events::heap_allocate_zeroed(total, origin); }),
      total));
}

void* reallocate_in_heap(const Call& call, void* block, std::size_t size) {
  if (block == nullptr) return allocate_in_heap(call, size, default_heap_alignment);
  if (size == 0) {
    deallocate(call, block);
    return nullptr;
  }
  check_heap_use(call);
  events::block_freeing(block);
  const Caller who = call.kind();
  const bool is_shared = who == Caller::library && events::is_shared_with_program(range_of(
                                                       block, events::heap_block_size(block)));
  if (is_shared) events::before_library_frees(block, call.caller());
  return or_out_of_memory(events::block_allocated(
      call.perform(is_shared || who == Caller::checked,
                   [=](Origin origin) { return events::heap_reallocate(block, size, origin); }),
      size));
}

// glibc rounds an alignment up to a power of two.
void* allocate_aligned_in_heap(const Call& call, std::size_t alignment, std::size_t size) {
  if (alignment > (SIZE_MAX / 2) + 1) {
    errno = EINVAL;
    return nullptr;
  }
  return allocate_in_heap(call, size, std::bit_ceil(std::max(alignment, default_heap_alignment)));
}

// A program that wraps malloc reaches libc's under these names.

HEDDLE_INTERCEPT_SYMBOL("__libc_malloc", void*, libc_malloc, std::size_t size) {
  return allocate_in_heap(Call(), size, default_heap_alignment);
}

HEDDLE_INTERCEPT_SYMBOL("__libc_calloc", void*, libc_calloc, std::size_t count, std::size_t size) {
  return allocate_zeroed_in_heap(Call(), count, size);
}

HEDDLE_INTERCEPT_SYMBOL("__libc_memalign", void*, libc_memalign, std::size_t alignment,
                        std::size_t size) {
  return allocate_aligned_in_heap(Call(), alignment, size);
}

HEDDLE_INTERCEPT_SYMBOL("__libc_realloc", void*, libc_realloc, void* block, std::size_t size) {
  if (block != nullptr && !events::heap_owns(block)) return real::libc_realloc(block, size);
  return reallocate_in_heap(Call(), block, size);
}

HEDDLE_INTERCEPT_SYMBOL("__libc_free", void, libc_free, void* block) {
  events::heap_owns(block) ? deallocate(Call(), block) : real::libc_free(block);
}

}  // namespace heddle::runtime
