// malloc and its family.
#include "runtime/interpose/libc/memory/allocator.h"

#include <gnu/libc-version.h>
#include <malloc.h>

#include <algorithm>
#include <bit>
#include <cerrno>
#include <cstdlib>

#include "base/cpu.h"
#include "runtime/events/accesses.h"
#include "runtime/events/process/memory.h"
#include "runtime/interpose/core/interceptor.h"
#include "runtime/interpose/libc/memory/observers_heap.h"

// tcmalloc's, if the program has it.
[[gnu::weak, gnu::visibility("default")]] int add_tcmalloc_hook(
    void (*hook)(const void* block, std::size_t size)) asm("MallocHook_AddNewHook");

namespace heddle::runtime {

constinit bool uses_foreign_allocator = false;
constinit bool has_replaced_allocation_function = false;

namespace {

using events::default_heap_alignment;
using events::Origin;

constinit bool knows_foreign_sizes = false;

void begin_life(const void* block, std::size_t size) {
  if (block != nullptr) events::forget(range_of(block, size));
}

// Runs a function of the foreign allocator that returns a new block of `size` bytes.
template <class Allocate>
void* foreign_block(const Call& call, std::size_t size, Allocate allocate) {
  void* block = nullptr;
  {
    const events::Unobserved unobserved;
    block = allocate();
  }
  if (block != nullptr) {
    call.perform([=](Origin origin) { events::memory_beginning(range_of(block, size), origin); });
  }
  return events::block_allocated(block, size);
}

void end_foreign_life(const Call& call, void* block);

}  // namespace

HEDDLE_INTERCEPT(void*, malloc, std::size_t size) {
  return or_out_of_memory(allocate(Call(), size, default_heap_alignment));
}

HEDDLE_INTERCEPT(void, free, void* block) { deallocate(Call(), block); }

HEDDLE_INTERCEPT(void*, calloc, std::size_t count, std::size_t size) {
  if (!has_foreign_heap()) return allocate_zeroed_in_heap(Call(), count, size);
  return foreign_block(Call(), count * size, [=] { return real::calloc(count, size); });
}

// glibc's reallocarray calls this.
HEDDLE_INTERCEPT(void*, realloc, void* block, std::size_t size) {
  const Call call;
  const bool is_in_heap = block == nullptr ? !has_foreign_heap() : events::heap_owns(block);
  if (is_in_heap) return reallocate_in_heap(call, block, size);
  events::block_freeing(block);
  if (block != nullptr) end_foreign_life(call, block);
  return foreign_block(call, size, [=] { return real::realloc(block, size); });
}

HEDDLE_INTERCEPT(void*, memalign, std::size_t alignment, std::size_t size) {
  if (!has_foreign_heap()) return allocate_aligned_in_heap(Call(), alignment, size);
  return foreign_block(Call(), size, [=] { return real::memalign(alignment, size); });
}

HEDDLE_INTERCEPT(void*, aligned_alloc, std::size_t alignment, std::size_t size) {
  if (!has_foreign_heap()) return allocate_aligned_in_heap(Call(), alignment, size);
  return foreign_block(Call(), size, [=] { return real::aligned_alloc(alignment, size); });
}

HEDDLE_INTERCEPT(int, posix_memalign, void** result, std::size_t alignment, std::size_t size) {
  if (!std::has_single_bit(alignment) || alignment < sizeof(void*)) return EINVAL;
  const Call call;
  void* block = allocate(call, size, std::max(alignment, default_heap_alignment));
  if (block == nullptr) return ENOMEM;
  call.write(result);
  *result = block;
  return 0;
}

HEDDLE_INTERCEPT(void*, valloc, std::size_t size) {
  return or_out_of_memory(allocate(Call(), size, base::page_size));
}

HEDDLE_INTERCEPT(void*, pvalloc, std::size_t size) {
  const std::size_t whole_pages = round_up(size, base::page_size);
  return or_out_of_memory(whole_pages < size ? nullptr
                                             : allocate(Call(), whole_pages, base::page_size));
}

HEDDLE_INTERCEPT(std::size_t, malloc_usable_size, void* block) {
  return events::heap_owns(block) ? events::heap_block_size(block)
                                  : real::malloc_usable_size(block);
}

namespace {

// The block is forgotten too, as the allocator may hand it out again through a function of its own.
void end_foreign_life(const Call& call, void* block) {
  if (!events::checks_races() || !knows_foreign_sizes) return;
  std::size_t size = 0;
  {
    const events::Unobserved unobserved;
    size = real::malloc_usable_size(block);
  }
  call.perform([=](Origin origin) { events::memory_ending(range_of(block, size), origin); });
}

}  // namespace

void* allocate_foreign(const Call& call, std::size_t size, std::size_t alignment) {
  return foreign_block(call, size, [=] {
    if (alignment <= default_heap_alignment) return real::malloc(size);
    void* block = nullptr;
    return real::posix_memalign(&block, alignment, size) == 0 ? block : nullptr;
  });
}

void free_foreign(const Call& call, void* block) {
  end_foreign_life(call, block);
  const events::Unobserved unobserved;
  real::free(block);
}

void* allocate_as_program(const Call& call, std::size_t size, std::size_t alignment) {
  if (!real::malloc.is_replaced_by_program()) return allocate(call, size, alignment);
  size = std::max<std::size_t>(size, 1);
  if (alignment <= default_heap_alignment) return linked::malloc(size);
  const std::size_t rounded = round_up(size, alignment);
  return rounded < size ? nullptr : linked::aligned_alloc(alignment, rounded);
}

void deallocate_as_program(const Call& call, void* block) {
  real::free.is_replaced_by_program() ? linked::free(block) : deallocate(call, block);
}

void choose_allocator() {
  has_replaced_allocation_function =
      real::malloc.is_replaced_by_program() || real::free.is_replaced_by_program();
  knows_foreign_sizes =
      are_in_one_library(real::malloc.if_found(), real::malloc_usable_size.if_found());
  uses_foreign_allocator = !are_in_one_library(real::malloc.if_found(), &gnu_get_libc_version);
  // Linked statically, tcmalloc replaces the interceptors, and its locks cannot be seen.
  if (events::checks_races() && add_tcmalloc_hook != nullptr) add_tcmalloc_hook(begin_life);
}

}  // namespace heddle::runtime
