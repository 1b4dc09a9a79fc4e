#include "racert/layout/regions.h"

#include <sys/mman.h>

#include <algorithm>
#include <atomic>
#include <bit>

#include "base/lock.h"
#include "base/pages.h"
#include "base/system_call.h"

namespace heddle::racert {
namespace {

constexpr std::size_t regions_per_word = 64;

constinit base::Lock<base::LockRank::regions> lock;
constinit std::atomic<std::uint64_t>* bitmap = nullptr;
constinit base::Vector<Address> regions;
constinit std::atomic<std::size_t> count = 0;

std::size_t index_of(Address address) { return raw(address) / region_size; }
std::atomic<std::uint64_t>& word_for(Address address) {
  return bitmap[index_of(address) / regions_per_word];
}
std::uint64_t bit_for(Address address) {
  return std::uint64_t{1} << (index_of(address) % regions_per_word);
}

}  // namespace

void map_regions() {
  constexpr std::size_t size = slice_count * slice_size / region_size / 8;
  bitmap = static_cast<std::atomic<std::uint64_t>*>(base::map_pages(size));
  base::system_call(SYS_madvise, bitmap, size, MADV_DONTDUMP);
  base::system_call(SYS_madvise, bitmap, size, MADV_NOHUGEPAGE);
}

void note_region_in_use(Address address) {
  if ((word_for(address) & bit_for(address)) != 0) return;
  const base::Hold hold(lock);
  if ((word_for(address).fetch_or(bit_for(address)) & bit_for(address)) != 0) return;
  regions.push_back(round_down(address, region_size));
  count = regions.size();
}

Address next_address_in_use(Address from, Address end) {
  while (from < end) {
    const std::uint64_t ahead = word_for(from) >> (index_of(from) % regions_per_word);
    if (ahead != 0) {
      const Address region = round_down(from, region_size) + std::countr_zero(ahead) * region_size;
      return std::clamp(region, from, end);
    }
    from = round_up(from + 1, region_size * regions_per_word);
  }
  return end;
}

std::size_t region_count() { return count; }

base::Vector<Address>& regions_in_use() { return regions; }

void retain_regions(bool (*keep)(Address region)) {
  HEDDLE_DEBUG_CHECK(base::holds_lock(base::LockRank::stopped_world));
  std::size_t kept = 0;
  for (const Address region : regions) {
    if (keep(region)) {
      regions[kept++] = region;
    } else {
      word_for(region) &= ~bit_for(region);
    }
  }
  regions.resize(kept);
  count = kept;
}

}  // namespace heddle::racert
