#include "racert/heap.h"

#include <sys/mman.h>

#include <algorithm>
#include <csignal>

#include "base/fatal.h"
#include "base/pages.h"
#include "base/system_call.h"
#include "racert/heap/lifetimes.h"
#include "racert/heap/supply.h"
#include "racert/layout/blocks.h"
#include "racert/libraries/crossing.h"
#include "racert/shadow/ranges.h"
#include "racert/shadow/tile.h"
#include "racert/sites/sites.h"

namespace heddle::racert {
namespace {

// The heap is reserved without the kernel's accounting, which would refuse an absurd request.
[[gnu::noinline]] bool would_kernel_grant(std::size_t size) {
  if (size > largest_block_size) return false;
  const long result = base::system_call(SYS_mmap, nullptr, size, PROT_READ | PROT_WRITE,
                                        MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  if (result >= 0) base::system_call(SYS_munmap, result, size);
  return result >= 0;
}

SizeClass aligned_class_for(std::size_t size, std::size_t alignment) {
  SizeClass size_class = size_class_for(std::max(size, alignment));
  while (alignment > default_heap_alignment && (block_size_of(size_class) & (alignment - 1)) != 0) {
    size_class = static_cast<SizeClass>(raw(size_class) + 1);
  }
  return size_class;
}

// What the engine treats as the block: whole tiles cost it less than parts of one.
AddressRange extent_of(Block block, std::size_t size) {
  const Address begin = block.address();
  const std::size_t block_size = block_size_of(block.size_class);
  if (block_size <= tile_size) [[likely]] {
    return {.begin = begin, .size = block_size};
  }
  const std::size_t to_tile_edge =
      round_up(begin + std::max<std::size_t>(size, 1), tile_size) - begin;
  return {.begin = begin, .size = std::min(block_size, to_tile_edge)};
}

HeapCache** cache_of(const Entry& entry) { return entry ? &entry.thread().heap : nullptr; }

BlockInfo live_info(const Entry& entry, std::size_t size, Origin origin, Record birth) {
  BlockInfo info{.size = size,
                 .stack = 0,
                 .task = 0,
                 .thread = 0,
                 .task_kind = {},
                 .is_private = true,
                 .is_opaque = false,
                 .state = BlockInfo::State::live};
  if (!entry) return info;
  const TaskDescription& task = entry.task().identity->description;
  info.stack = static_cast<std::uint32_t>(birth.empty() ? current_stack(entry.thread(), origin)
                                                        : stack_of(birth.site()));
  info.task = static_cast<std::uint64_t>(task.id);
  info.task_kind = task.kind;
  info.thread = entry.thread().index;
  info.is_private = entry.task().ignoring_accesses > 0;
  info.is_opaque = __heddle_thread.library != LibraryId::none;
  return info;
}

struct Allocation {
  void* memory = nullptr;
  bool zeroed = false;
};

[[gnu::always_inline]] inline Allocation allocate(std::size_t size, std::size_t alignment,
                                                  Origin origin) {
  const std::size_t span = std::max(size, alignment);
  if (span >= std::size_t{1} << 30 && !would_kernel_grant(span)) return {};
  const Entry entry;
  if (!entry) map_address_space();
  const std::optional<Block> block =
      take_block(cache_of(entry), aligned_class_for(size, alignment));
  if (!block) return {};
  HEDDLE_DEBUG_CHECK(block->index < extents[raw(block->size_class)].block_count);
  HEDDLE_DEBUG_CHECK(block->info().state != BlockInfo::State::live);
  HEDDLE_DEBUG_CHECK(size <= block_size_of(block->size_class) &&
                     raw(block->address()) % alignment == 0);
  const bool zeroed = block->info().is_zeroed();
  const Record birth = entry ? birth_record(entry.thread(), origin) : Record();
  block->info() = live_info(entry, size, origin, birth);
  if (entry) renew_block(entry.thread(), extent_of(*block, size), birth);
  return {.memory = pointer_to(block->address()), .zeroed = zeroed};
}

[[noreturn, gnu::cold, gnu::noinline]] void abort_on_bad_free(const void* memory,
                                                              bool freed_before) {
  base::warn(freed_before ? "double free of " : "free of an address that malloc did not return: ",
             address_of(memory));
  base::system_call(SYS_tgkill, base::system_call(SYS_getpid), base::system_call(SYS_gettid),
                    SIGABRT);
  base::exit_now(128 + SIGABRT);
}

Block block_starting_at(const void* memory) {
  const std::optional<Block> block = block_at(address_of(memory));
  if (!block || block->address() != address_of(memory) ||
      block->info().state == BlockInfo::State::never_used) {
    abort_on_bad_free(memory, false);
  }
  return *block;
}

void record_free(Thread& thread, AddressRange extent, Origin origin) {
  if (thread.task->ignoring_accesses > 0) return forget_range(thread, extent);
  exit_if_in_library(thread);
  const SiteId site = find_site_of_call(thread, origin, AccessKind::free);
  free_block(thread, extent, Record::free(thread.task->stamp, site));
}

[[gnu::noinline]] void retire_large(Block block, AddressRange extent) {
  if (!should_discard(block)) return;
  base::discard_pages({.begin = extent.begin, .size = block_size_of(block.size_class)});
  discard_shadow(extent);
  block.info().state = BlockInfo::State::discarded;
}

bool try_free(Block block, Origin origin) {
  const Entry entry;
  BlockInfo& info = block.info();
  const AddressRange extent = extent_of(block, info.size);
  // This comes first so that two unordered frees are reported as the race that they are.
  if (entry) record_free(entry.thread(), extent, origin);
  if (info.state != BlockInfo::State::live) return false;
  info.state = BlockInfo::State::freed;
  const bool is_own = entry && info.was_allocated_by(entry.thread().index);
  if (extent.size > largest_cached_size) retire_large(block, extent);
  give_back_block(cache_of(entry), block, is_own ? Provenance::own : Provenance::other_thread);
  return true;
}

void resize_in_place(Block block, std::size_t size, Origin origin) {
  const bool is_opaque = __heddle_thread.library != LibraryId::none;
  const OutsideLibrary outside;
  const Entry entry;
  const Record birth = entry ? birth_record(entry.thread(), origin) : Record();
  if (entry) {
    const AddressRange old = extent_of(block, block.info().size);
    write_range(entry.thread(), old, find_site_of_call(entry.thread(), origin, AccessKind::write));
    if (const Address end = extent_of(block, size).end(); end > old.end()) {
      renew_range(entry.thread(), {.begin = old.end(), .size = end - old.end()}, birth);
    }
  }
  block.info() = live_info(entry, size, origin, birth);
  block.info().is_opaque = is_opaque;
}

}  // namespace

[[gnu::flatten]] void* heap_allocate(std::size_t size, std::size_t alignment, Origin origin) {
  return allocate(size, alignment, origin).memory;
}

void* heap_allocate_zeroed(std::size_t size, Origin origin) {
  const Allocation allocation = allocate(size, default_heap_alignment, origin);
  if (allocation.memory != nullptr && !allocation.zeroed) {
    std::fill_n(static_cast<char*>(allocation.memory), size, 0);
  }
  return allocation.memory;
}

void* heap_reallocate(void* block, std::size_t size, Origin origin) {
  const Block old = block_starting_at(block);
  if (old.info().state != BlockInfo::State::live) abort_on_bad_free(block, true);
  if (size_class_for(std::max<std::size_t>(size, 1)) == old.size_class) {
    resize_in_place(old, size, origin);
    return block;
  }
  void* const moved = heap_allocate(size, default_heap_alignment, origin);
  if (moved == nullptr) return nullptr;
  std::copy_n(static_cast<const char*>(block), std::min<std::size_t>(size, old.info().size),
              static_cast<char*>(moved));
  heap_free(block, origin);
  return moved;
}

bool heap_owns(const void* block) { return address_space.heap.contains(address_of(block)); }

[[gnu::flatten]] void heap_free(void* block, Origin origin) {
  if (!try_free(block_starting_at(block), origin)) abort_on_bad_free(block, true);
}

std::size_t heap_block_size(const void* block) {
  const std::optional<Block> found = block_at(address_of(block));
  return found && found->info().state == BlockInfo::State::live ? found->info().size : 0;
}

}  // namespace heddle::racert
