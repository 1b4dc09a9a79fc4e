#include "racert/heap/supply.h"

#include <sys/mman.h>

#include <algorithm>
#include <atomic>

#include "base/lock.h"
#include "base/pages.h"
#include "base/system_call.h"
#include "base/vector.h"
#include "racert/heap/placement.h"
#include "racert/shadow/tile.h"

namespace heddle::racert {
namespace {

static_assert(size_class_count * class_area_size == heap_slices * slice_size);

constexpr std::size_t batch_bytes = 64 << 10;
constexpr std::size_t largest_batch = 64;
constexpr std::size_t most_cached_bytes_per_class = 32 << 20;
constexpr std::size_t most_blocks = std::size_t{1} << 31;

// New blocks go to a thread in runs, so that threads seldom share a tile.
constexpr std::size_t shortest_run_size = 512;
constexpr std::size_t longest_run_size = 32 << 10;

constexpr std::size_t most_idle_large_bytes = 128 << 20;

struct alignas(base::cache_line_size) Supply {
  base::Lock<base::LockRank::heap_supply> lock;
  base::Vector<std::uint32_t> free;
  std::size_t mapped_size = 0;
  std::atomic<bool> has_reused = false;
};

constinit std::array<Supply, size_class_count> supplies{};
constinit std::atomic<std::size_t> idle_large_bytes = 0;

std::size_t batch_size(SizeClass size_class) {
  return std::min(largest_batch, batch_bytes / block_size_of(size_class));
}

std::size_t block_limit(SizeClass size_class) {
  return std::min(most_blocks, class_area_size / block_size_of(size_class));
}

// With the supply locked. Makes the first `block_count` blocks usable.
bool map_blocks(SizeClass size_class, std::size_t block_count, bool in_huge_pages) {
  Supply& supply = supplies[raw(size_class)];
  const std::size_t needed =
      round_up(block_count * block_size_of(size_class), base::huge_page_size);
  if (needed <= supply.mapped_size) return true;
  const AddressRange added{
      .begin = Block{.size_class = size_class, .index = 0}.address() + supply.mapped_size,
      .size = needed - supply.mapped_size};
  if (base::system_call(SYS_mprotect, added.begin, added.size, PROT_READ | PROT_WRITE) != 0) {
    return false;
  }
  if (in_huge_pages) {
    base::prefer_huge_pages(added);
    base::prefer_huge_pages(range_of(shadow_of(added.begin), added.size));
  }
  supply.mapped_size = needed;
  return true;
}

// With the supply locked. The run is empty if the class is exhausted.
Run carve(SizeClass size_class, std::size_t count) {
  HEDDLE_DEBUG_CHECK(base::holds_lock(base::LockRank::heap_supply));
  Extent& extent = extents[raw(size_class)];
  const auto [first, in_huge_pages] =
      place_run(block_size_of(size_class), extent.block_count, count);
  if (first + count > block_limit(size_class) ||
      !map_blocks(size_class, first + count, in_huge_pages)) {
    return {};
  }
  if (extent.infos == nullptr) {
    const std::size_t bytes = block_limit(size_class) * sizeof(BlockInfo);
    extent.infos = static_cast<BlockInfo*>(base::map_pages(bytes));
    base::system_call(SYS_madvise, extent.infos, bytes, MADV_DONTDUMP);
  }
  extent.block_count = first + count;
  return {.next = static_cast<std::uint32_t>(first), .end = extent.block_count};
}

void move_blocks(base::Vector<std::uint32_t>& from, base::Vector<std::uint32_t>& to,
                 std::size_t count) {
  HEDDLE_DEBUG_CHECK(base::holds_lock(base::LockRank::heap_supply) && count <= from.size());
  to.resize(to.size() + count);
  std::copy(from.end() - count, from.end(), to.end() - count);
  from.resize(from.size() - count);
}

bool counts_as_idle(Block block) {
  return block_size_of(block.size_class) >= smallest_discarded_size &&
         block.info().state == BlockInfo::State::freed;
}

}  // namespace

void refill(CachedClass& cached, SizeClass size_class) {
  HEDDLE_DEBUG_CHECK(cached.blocks.empty() && cached.fresh.next == cached.fresh.end);
  Supply& supply = supplies[raw(size_class)];
  const base::Hold hold(supply.lock);
  move_blocks(supply.free, cached.blocks, std::min(batch_size(size_class), supply.free.size()));
  if (!cached.blocks.empty()) return;
  cached.last_run_size = std::clamp<std::size_t>(2 * std::size_t{cached.last_run_size},
                                                 shortest_run_size, longest_run_size);
  const std::size_t size = block_size_of(size_class);
  cached.fresh = carve(size_class, round_up(std::max<std::size_t>(1, cached.last_run_size / size),
                                            blocks_to_a_tile_edge(size)));
  cached.limit = std::min<std::size_t>(cached.limit + (cached.fresh.end - cached.fresh.next),
                                       most_cached_bytes_per_class / size);
}

void spill_if_full(CachedClass& cached, SizeClass size_class) {
  const std::size_t batch = batch_size(size_class);
  cached.limit = std::max<std::size_t>(cached.limit, 2 * batch);
  if (cached.blocks.size() < cached.limit) return;
  Supply& supply = supplies[raw(size_class)];
  const base::Hold hold(supply.lock);
  move_blocks(cached.blocks, supply.free, batch);
}

[[gnu::noinline]] void keep_received(CachedClass& cached, Block block) {
  cached.received.push_back(block.index);
  const std::size_t batch = batch_size(block.size_class);
  if (cached.received.size() < 3 * batch) return;
  Supply& supply = supplies[raw(block.size_class)];
  const base::Hold hold(supply.lock);
  move_blocks(cached.received, supply.free, batch);
}

std::optional<Block> take_uncached(SizeClass size_class) {
  Supply& supply = supplies[raw(size_class)];
  const base::Hold hold(supply.lock);
  if (supply.free.empty()) {
    const Run run = carve(size_class, 1);
    if (run.next == run.end) return std::nullopt;
    return Block{.size_class = size_class, .index = run.next};
  }
  const Block block{.size_class = size_class, .index = supply.free.pop_back()};
  supply.has_reused = true;
  HEDDLE_DEBUG_CHECK(!counts_as_idle(block) || idle_large_bytes >= block.info().size);
  if (counts_as_idle(block)) idle_large_bytes -= block.info().size;
  return block;
}

void give_back_uncached(Block block) {
  if (counts_as_idle(block)) idle_large_bytes += block.info().size;
  Supply& supply = supplies[raw(block.size_class)];
  const base::Hold hold(supply.lock);
  supply.free.push_back(block.index);
}

// A class that the program has never come back to is likely one that a growing array has left.
bool should_discard_large(Block block) {
  return !supplies[raw(block.size_class)].has_reused ||
         idle_large_bytes + block.info().size > most_idle_large_bytes;
}

}  // namespace heddle::racert
