#include "racert/shadow/columns.h"

#include <algorithm>

#include "base/fatal.h"

namespace heddle::racert {

void Columns::deepen(base::ArenaCache& arena) {
  const std::size_t new_depth = std::max<std::size_t>(1, 2 * depth());
  HEDDLE_CHECK(new_depth <= depth_field);
  const std::size_t size = new_depth * granules_per_tile * sizeof(Record);
  void* memory = size <= base::ArenaCache::largest_size ? arena.take(size) : base::allocate(size);
  Columns deeper;
  deeper.bits_ = (reinterpret_cast<std::uintptr_t>(memory) << address_shift) | new_depth;
  std::ranges::fill(deeper.all(), Record());
  for (std::size_t level = 0; level < depth(); level++) {
    for (unsigned granule = 0; granule < granules_per_tile; granule++) {
      deeper[granule][level] = (*this)[granule][level];
    }
  }
  release(arena);
  __atomic_store_n(&bits_, deeper.bits_, __ATOMIC_RELEASE);  // Pairs with load().
}

void Columns::release(base::ArenaCache& arena) {
  if (empty()) return;
  const std::size_t size = all().size_bytes();
  if (size <= base::ArenaCache::largest_size) {
    arena.give(records(), size);
  } else {
    base::deallocate(records(), size);
  }
  bits_ = 0;
}

}  // namespace heddle::racert
