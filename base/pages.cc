#include "base/pages.h"

#include <sys/mman.h>

#include "base/fatal.h"
#include "base/system_call.h"

namespace heddle::base {

void* map_pages(std::size_t size) {
  const long result = system_call(SYS_mmap, nullptr, size, PROT_READ | PROT_WRITE,
                                  MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
  if (result < 0) {
    fatal("out of memory: cannot map ", size, " bytes (error ", -result,
          "). Check ulimit -v, ulimit -d and vm.max_map_count.");
  }
  return reinterpret_cast<void*>(result);
}

void unmap_pages(AddressRange range) { system_call(SYS_munmap, range.begin, range.size); }

void prefer_huge_pages(AddressRange range) {
  system_call(SYS_madvise, range.begin, range.size, MADV_HUGEPAGE);
}

void discard_pages(AddressRange range) {
  const Address begin = round_up(range.begin, page_size);
  const Address end = round_down(range.end(), page_size);
  if (begin < end) system_call(SYS_madvise, begin, end - begin, MADV_DONTNEED);
}

}  // namespace heddle::base
