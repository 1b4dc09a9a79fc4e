#include <dlfcn.h>
#include <algorithm>
#include <span>

#include "runtime/interpose/core/interceptor.h"
#include "runtime/interpose/core/loaded_libraries.h"

namespace heddle::runtime {

AddressRange extent_of(const dl_phdr_info& library, unsigned flags) {
  Address low{UINTPTR_MAX};
  Address high{};
  for (const ElfW(Phdr) & segment : std::span(library.dlpi_phdr, library.dlpi_phnum)) {
    if (segment.p_type != PT_LOAD || (segment.p_flags & flags) != flags) continue;
    const Address begin{library.dlpi_addr + segment.p_vaddr};
    low = std::min(low, begin);
    high = std::max(high, begin + segment.p_memsz);
  }
  return low < high ? AddressRange{.begin = low, .size = high - low} : AddressRange{};
}

void* pin_library(const char* name) {
  return reinterpret_cast<decltype(&dlopen)>(find_next("dlopen"))(name, RTLD_LAZY | RTLD_NOLOAD);
}

void unpin_library(void* library) {
  reinterpret_cast<decltype(&dlclose)>(find_next("dlclose"))(library);
}

}  // namespace heddle::runtime
