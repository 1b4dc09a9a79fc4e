#include "racert/heap/blocks.h"

#include <sys/mman.h>

#include <algorithm>
#include <atomic>

#include "base/lock.h"
#include "base/pages.h"
#include "base/system_call.h"
#include "base/vector.h"
#include "racert/shadow/tile.h"

namespace heddle::racert {
namespace {

static_assert(size_class_count * class_area_size == heap_slices * slice_size);

constexpr std::size_t largest_cached_size = 32 << 10;
constexpr std::size_t batch_bytes = 64 << 10;
constexpr std::size_t largest_batch = 64;
constexpr std::size_t most_cached_bytes_per_class = 32 << 20;
constexpr std::size_t most_blocks = std::size_t{1} << 31;
constexpr std::size_t mapping_step = 1 << 20;

// New blocks go to a thread in runs, so that threads seldom share a tile.
constexpr std::size_t shortest_run_size = 512;
constexpr std::size_t longest_run_size = 32 << 10;

constexpr std::size_t smallest_discarded_size = 128 << 10;
constexpr std::size_t most_idle_large_bytes = 128 << 20;

struct alignas(base::cache_line_size) Supply {
  base::Lock lock;
  base::Vector<std::uint32_t> free;
  std::size_t mapped_size = 0;
  std::atomic<bool> has_reused = false;
};

// Apart from the supply, since every free reads this.
struct Extent {
  BlockInfo* infos = nullptr;
  std::atomic<std::uint32_t> block_count = 0;
};

constinit std::array<Supply, size_class_count> supplies{};
constinit std::array<Extent, size_class_count> extents{};
constinit std::atomic<std::size_t> idle_large_bytes = 0;

struct Run {
  std::uint32_t next = 0;
  std::uint32_t end = 0;
};

struct CachedClass {
  base::Vector<std::uint32_t> blocks;
  Run fresh;
  std::uint32_t last_run_size = 0;
  // Rises with each run, so that a thread which frees its own blocks keeps them and their tiles.
  std::uint32_t limit = 0;
};

std::size_t batch_size(SizeClass size_class) {
  return std::min(largest_batch, batch_bytes / block_size_of(size_class));
}

std::size_t block_limit(SizeClass size_class) {
  return std::min(most_blocks, class_area_size / block_size_of(size_class));
}

// With the supply locked. The run is empty if the class is exhausted.
Run carve(SizeClass size_class, std::size_t count) {
  Supply& supply = supplies[raw(size_class)];
  Extent& extent = extents[raw(size_class)];
  const std::uint32_t first = extent.block_count;
  if (first + count > block_limit(size_class)) return {};
  if (extent.infos == nullptr) {
    const std::size_t size = block_limit(size_class) * sizeof(BlockInfo);
    extent.infos = static_cast<BlockInfo*>(base::map_pages(size));
    base::system_call(SYS_madvise, extent.infos, size, MADV_DONTDUMP);
  }
  const std::size_t needed = round_up((first + count) * block_size_of(size_class), mapping_step);
  if (needed > supply.mapped_size) {
    const Address end = Block{.size_class = size_class, .index = 0}.address() + supply.mapped_size;
    if (base::system_call(SYS_mprotect, end, needed - supply.mapped_size, PROT_READ | PROT_WRITE) !=
        0) {
      return {};
    }
    supply.mapped_size = needed;
  }
  extent.block_count = first + count;
  return {.next = first, .end = extent.block_count};
}

// A shadow page that is first read and then written faults twice. Small blocks always need theirs.
void populate(SizeClass size_class, Run run) {
  const Address begin = Block{.size_class = size_class, .index = run.next}.address();
  const Address end = Block{.size_class = size_class, .index = run.end}.address();
  const Address first_page = round_down(begin, base::page_size);
  for (const Address address : {first_page, address_of(shadow_of(first_page))}) {
    base::system_call(SYS_madvise, address, end - first_page, MADV_POPULATE_WRITE);
  }
}

void move_blocks(base::Vector<std::uint32_t>& from, base::Vector<std::uint32_t>& to,
                 std::size_t count) {
  to.resize(to.size() + count);
  std::copy(from.end() - count, from.end(), to.end() - count);
  from.resize(from.size() - count);
}

[[gnu::noinline]] void refill(CachedClass& cached, SizeClass size_class) {
  Supply& supply = supplies[raw(size_class)];
  const base::Hold hold(supply.lock);
  move_blocks(supply.free, cached.blocks, std::min(batch_size(size_class), supply.free.size()));
  if (!cached.blocks.empty()) return;
  cached.last_run_size = std::clamp<std::size_t>(2 * std::size_t{cached.last_run_size},
                                                 shortest_run_size, longest_run_size);
  const std::size_t size = block_size_of(size_class);
  const std::size_t blocks_to_a_tile_edge =
      shortest_run_size >> std::min(std::countr_zero(size), std::countr_zero(shortest_run_size));
  cached.fresh = carve(size_class, round_up(std::max<std::size_t>(1, cached.last_run_size / size),
                                            blocks_to_a_tile_edge));
  if (size < tile_size && cached.last_run_size == longest_run_size)
    populate(size_class, cached.fresh);
  cached.limit = std::min<std::size_t>(cached.limit + (cached.fresh.end - cached.fresh.next),
                                       most_cached_bytes_per_class / size);
}

[[gnu::noinline]] void spill_if_full(CachedClass& cached, SizeClass size_class) {
  const std::size_t batch = batch_size(size_class);
  cached.limit = std::max<std::size_t>(cached.limit, 2 * batch);
  if (cached.blocks.size() < cached.limit) return;
  Supply& supply = supplies[raw(size_class)];
  const base::Hold hold(supply.lock);
  move_blocks(cached.blocks, supply.free, batch);
}

bool counts_as_idle(Block block) {
  return block_size_of(block.size_class) >= smallest_discarded_size &&
         block.info().state == BlockInfo::State::freed;
}

[[gnu::noinline]] std::optional<Block> take_uncached(SizeClass size_class) {
  Supply& supply = supplies[raw(size_class)];
  const base::Hold hold(supply.lock);
  if (supply.free.empty()) {
    const Run run = carve(size_class, 1);
    if (run.next == run.end) return std::nullopt;
    return Block{.size_class = size_class, .index = run.next};
  }
  const Block block{.size_class = size_class, .index = supply.free.pop_back()};
  supply.has_reused = true;
  if (counts_as_idle(block)) idle_large_bytes -= block.info().size;
  return block;
}

[[gnu::noinline]] void give_back_uncached(Block block) {
  if (counts_as_idle(block)) idle_large_bytes += block.info().size;
  Supply& supply = supplies[raw(block.size_class)];
  const base::Hold hold(supply.lock);
  supply.free.push_back(block.index);
}

}  // namespace

struct HeapCache {
  std::array<CachedClass, raw(size_class_for(largest_cached_size)) + 1> classes;
};

namespace {

CachedClass* cached_class(HeapCache** cache, SizeClass size_class) {
  if (cache == nullptr || size_class > size_class_for(largest_cached_size)) return nullptr;
  if (*cache == nullptr) [[unlikely]] {
    *cache = base::create<HeapCache>();
  }
  return &(*cache)->classes[raw(size_class)];
}

}  // namespace

BlockInfo& Block::info() const { return extents[raw(size_class)].infos[index]; }

std::optional<Block> block_at(Address address) {
  if (!address_space.heap.contains(address)) return std::nullopt;
  const std::size_t offset = address - address_space.heap.begin;
  const auto size_class = static_cast<SizeClass>(offset / class_area_size);
  const std::size_t index = block_index(size_class, offset % class_area_size);
  if (index >= extents[raw(size_class)].block_count) return std::nullopt;
  return Block{.size_class = size_class, .index = static_cast<std::uint32_t>(index)};
}

bool describe_heap_block(Address address, MemoryDescription& description) {
  const std::optional<Block> block = block_at(address);
  if (!block || block->info().state == BlockInfo::State::never_used) return false;
  const BlockInfo info = block->info();
  description = {.kind = info.state == BlockInfo::State::live ? MemoryDescription::Kind::heap
                                                              : MemoryDescription::Kind::freed_heap,
                 .block = {.begin = block->address(), .size = info.size},
                 .allocated_at = static_cast<base::StackId>(info.stack),
                 .task = TaskId{info.task},
                 .task_kind = info.task_kind};
  return true;
}

std::size_t live_heap_bytes() {
  std::size_t bytes = 0;
  for (const Extent& extent : extents) {
    const std::size_t count = extent.block_count;
    for (const BlockInfo& info : std::span(extent.infos, count)) {
      if (info.state == BlockInfo::State::live) bytes += info.size;
    }
  }
  return bytes;
}

std::optional<Block> take_block(HeapCache** cache, SizeClass size_class) {
  CachedClass* cached = cached_class(cache, size_class);
  if (cached == nullptr) return take_uncached(size_class);
  if (cached->blocks.empty() && cached->fresh.next == cached->fresh.end)
    refill(*cached, size_class);
  if (!cached->blocks.empty()) {
    return Block{.size_class = size_class, .index = cached->blocks.pop_back()};
  }
  if (cached->fresh.next == cached->fresh.end) return std::nullopt;
  return Block{.size_class = size_class, .index = cached->fresh.next++};
}

void give_back_block(HeapCache** cache, Block block) {
  CachedClass* cached = cached_class(cache, block.size_class);
  if (cached == nullptr) {
    give_back_uncached(block);
    return;
  }
  if (cached->blocks.size() >= cached->limit) spill_if_full(*cached, block.size_class);
  cached->blocks.push_back(block.index);
}

// A class that the program has never come back to is likely one that a growing array has left.
bool should_discard(Block block) {
  return block_size_of(block.size_class) >= smallest_discarded_size &&
         (!supplies[raw(block.size_class)].has_reused ||
          idle_large_bytes + block.info().size > most_idle_large_bytes);
}

}  // namespace heddle::racert
