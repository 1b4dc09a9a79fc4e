// oneTBB's allocators, which pass freed memory between threads unseen. As with any custom
// allocator, a block begins without a history, and freeing it counts as a write.
#include <cstddef>

#include "runtime/events/accesses.h"
#include "runtime/events/process/memory.h"
#include "runtime/interpose/core/call.h"
#include "runtime/interpose/libraries/tbb.h"

namespace heddle::runtime {

// It answers zero for a block that is not its own, if it is given no other function to ask.
HEDDLE_USE_SYMBOL(tbb_allocator, "__TBB_malloc_safer_msize", std::size_t, size_of_block,
                  void* block, void* other_function);
HEDDLE_USE_SYMBOL(tbb_allocator, "_ZN3rml10pool_msizeEPNS_10MemoryPoolEPv", std::size_t,
                  size_in_pool, void* pool, void* block);

namespace {

void* begin_life(void* block, std::size_t size) {
  if (block != nullptr) events::forget(range_of(block, size));
  return block;
}

void end_life(const Call& call, void* block, std::size_t size) {
  if (size == 0) return;
  call.perform(
      [=](events::Origin origin) { events::memory_ending(range_of(block, size), origin); });
}

// The scheduler takes its memory from malloc if the allocator's library is not installed.
void end_life(const Call& call, void* block) {
  std::size_t (*const size_of)(void*, void*) = real::size_of_block;
  if (size_of == nullptr || block == nullptr || events::heap_owns(block)) return;
  end_life(call, block, size_of(block, nullptr));
}

void end_life_in_pool(const Call& call, void* pool, void* block) {
  if (pool != nullptr && block != nullptr) end_life(call, block, real::size_in_pool(pool, block));
}

}  // namespace

// ---- For tasks and containers -------------------------------------------------------------------

HEDDLE_REPLACE_TBB("8allocateERPNS0_2d117small_object_poolEm", void*, allocate, void* pool,
                   std::size_t size) {
  return begin_life(real::allocate(pool, size), size);
}

HEDDLE_REPLACE_TBB("8allocateERPNS0_2d117small_object_poolEmRKNS2_14execution_dataE", void*,
                   allocate_in_task, void* pool, std::size_t size, void* execution) {
  return begin_life(real::allocate_in_task(pool, size, execution), size);
}

HEDDLE_REPLACE_TBB("10deallocateERNS0_2d117small_object_poolEPvm", void, deallocate, void* pool,
                   void* block, std::size_t size) {
  end_life(Call(), block, size);
  real::deallocate(pool, block, size);
}

HEDDLE_REPLACE_TBB("10deallocateERNS0_2d117small_object_poolEPvmRKNS2_14execution_dataE", void,
                   deallocate_in_task, void* pool, void* block, std::size_t size, void* execution) {
  end_life(Call(), block, size);
  real::deallocate_in_task(pool, block, size, execution);
}

HEDDLE_REPLACE_TBB("15allocate_memoryEm", void*, allocate_memory, std::size_t size) {
  return begin_life(real::allocate_memory(size), size);
}

HEDDLE_REPLACE_TBB("17deallocate_memoryEPv", void, deallocate_memory, void* block) {
  end_life(Call(), block);
  real::deallocate_memory(block);
}

HEDDLE_REPLACE_TBB("22cache_aligned_allocateEm", void*, cache_aligned_allocate, std::size_t size) {
  return begin_life(real::cache_aligned_allocate(size), size);
}

HEDDLE_REPLACE_TBB("24cache_aligned_deallocateEPv", void, cache_aligned_deallocate, void* block) {
  end_life(Call(), block);
  real::cache_aligned_deallocate(block);
}

HEDDLE_REPLACE_TBB("26allocate_bounded_queue_repEm", void*, allocate_queue, std::size_t size) {
  return begin_life(real::allocate_queue(size), size);
}

HEDDLE_REPLACE_TBB("28deallocate_bounded_queue_repEPhm", void, deallocate_queue, void* block,
                   std::size_t size) {
  end_life(Call(), block, size);
  real::deallocate_queue(block, size);
}

// ---- The scalable allocator ---------------------------------------------------------------------

HEDDLE_REPLACE(tbb_allocator, void*, scalable_malloc, std::size_t size) {
  return begin_life(real::scalable_malloc(size), size);
}

HEDDLE_REPLACE(tbb_allocator, void*, scalable_calloc, std::size_t count, std::size_t size) {
  return begin_life(real::scalable_calloc(count, size), count * size);
}

HEDDLE_REPLACE(tbb_allocator, void*, scalable_aligned_malloc, std::size_t size,
               std::size_t alignment) {
  return begin_life(real::scalable_aligned_malloc(size, alignment), size);
}

HEDDLE_REPLACE(tbb_allocator, int, scalable_posix_memalign, void** result, std::size_t alignment,
               std::size_t size) {
  const int error = real::scalable_posix_memalign(result, alignment, size);
  if (error == 0) begin_life(*result, size);
  return error;
}

HEDDLE_REPLACE(tbb_allocator, void*, scalable_realloc, void* block, std::size_t size) {
  end_life(Call(), block);
  return begin_life(real::scalable_realloc(block, size), size);
}

HEDDLE_REPLACE(tbb_allocator, void*, scalable_aligned_realloc, void* block, std::size_t size,
               std::size_t alignment) {
  end_life(Call(), block);
  return begin_life(real::scalable_aligned_realloc(block, size, alignment), size);
}

HEDDLE_REPLACE(tbb_allocator, void, scalable_free, void* block) {
  end_life(Call(), block);
  real::scalable_free(block);
}

HEDDLE_REPLACE(tbb_allocator, void, scalable_aligned_free, void* block) {
  end_life(Call(), block);
  real::scalable_aligned_free(block);
}

// ---- Memory pools -------------------------------------------------------------------------------

#define HEDDLE_REPLACE_POOL(symbol, Result, name, ...)                                            \
  HEDDLE_REPLACE_SYMBOL(tbb_allocator, "_ZN3rml" symbol, "rml::" #name, Result, name, void* pool, \
                        __VA_ARGS__)

HEDDLE_REPLACE_POOL("11pool_mallocEPNS_10MemoryPoolEm", void*, pool_malloc, std::size_t size) {
  return begin_life(real::pool_malloc(pool, size), size);
}

HEDDLE_REPLACE_POOL("19pool_aligned_mallocEPNS_10MemoryPoolEmm", void*, pool_aligned_malloc,
                    std::size_t size, std::size_t alignment) {
  return begin_life(real::pool_aligned_malloc(pool, size, alignment), size);
}

HEDDLE_REPLACE_POOL("12pool_reallocEPNS_10MemoryPoolEPvm", void*, pool_realloc, void* block,
                    std::size_t size) {
  end_life_in_pool(Call(), pool, block);
  return begin_life(real::pool_realloc(pool, block, size), size);
}

HEDDLE_REPLACE_POOL("20pool_aligned_reallocEPNS_10MemoryPoolEPvmm", void*, pool_aligned_realloc,
                    void* block, std::size_t size, std::size_t alignment) {
  end_life_in_pool(Call(), pool, block);
  return begin_life(real::pool_aligned_realloc(pool, block, size, alignment), size);
}

HEDDLE_REPLACE_POOL("9pool_freeEPNS_10MemoryPoolEPv", bool, pool_free, void* block) {
  end_life_in_pool(Call(), pool, block);
  return real::pool_free(pool, block);
}

}  // namespace heddle::runtime
