// The sanitizers' questions about the allocator, and its hooks.
#include <sanitizer/allocator_interface.h>

#include "racert/heap.h"
#include "racert/layout/blocks.h"
#include "racert/lifecycle/callbacks.h"

namespace heddle::racert {
namespace {

const void* live_block_around(const volatile void* pointer) {
  const std::optional<Block> block = block_at(address_of(pointer));
  return block && block->info().state == BlockInfo::State::live ? pointer_to(block->address())
                                                                : nullptr;
}

}  // namespace

#pragma GCC visibility push(default)
extern "C" {

[[gnu::weak]] const void* __sanitizer_get_allocated_begin(const void* p) {
  return live_block_around(p);
}

[[gnu::weak]] int __sanitizer_get_ownership(const volatile void* p) {
  return p != nullptr && live_block_around(p) == p ? 1 : 0;
}

[[gnu::weak]] std::size_t __sanitizer_get_allocated_size(const volatile void* p) {
  return heap_block_size(const_cast<const void*>(p));
}

[[gnu::weak]] std::size_t __sanitizer_get_allocated_size_fast(const volatile void* p) {
  return heap_block_size(const_cast<const void*>(p));
}

[[gnu::weak]] std::size_t __sanitizer_get_estimated_allocated_size(std::size_t size) {
  return size;
}

[[gnu::weak]] std::size_t __sanitizer_get_current_allocated_bytes() {
  return measure_heap().asked_for;
}

[[gnu::weak]] std::size_t __sanitizer_get_heap_size() {
  const HeapSizes sizes = measure_heap();
  return sizes.live + sizes.free;
}

[[gnu::weak]] std::size_t __sanitizer_get_free_bytes() { return measure_heap().free; }

[[gnu::weak]] std::size_t __sanitizer_get_unmapped_bytes() { return measure_heap().discarded; }

[[gnu::weak]] int __sanitizer_install_malloc_and_free_hooks(
    void (*malloc_hook)(const volatile void*, std::size_t),
    void (*free_hook)(const volatile void*)) {
  return add_allocation_hooks(malloc_hook, free_hook);
}

}  // extern "C"
#pragma GCC visibility pop

}  // namespace heddle::racert
