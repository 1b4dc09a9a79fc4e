#include "runtime/interpose/prebuilt/patching.h"

#include <sys/mman.h>

#include <atomic>
#include <span>

#include "base/address.h"
#include "base/cpu.h"
#include "base/system_call.h"

namespace heddle::runtime {
namespace {

int protection_at(const dl_phdr_info& library, Address place) {
  const Address page = round_down(place, base::page_size);
  int protection = PROT_READ;
  for (const ElfW(Phdr) & segment : std::span(library.dlpi_phdr, library.dlpi_phnum)) {
    const AddressRange range{.begin = Address{library.dlpi_addr + segment.p_vaddr},
                             .size = segment.p_memsz};
    if (segment.p_type == PT_GNU_RELRO && round_down(range.begin, base::page_size) <= page &&
        page < round_down(range.end(), base::page_size)) {
      return PROT_READ;
    }
    if (segment.p_type != PT_LOAD || !range.contains(place)) continue;
    if ((segment.p_flags & PF_W) != 0) protection |= PROT_WRITE;
    if ((segment.p_flags & PF_X) != 0) protection |= PROT_EXEC;
  }
  return protection;
}

}  // namespace

bool overwrite_pointer(const dl_phdr_info& library, void** place, void* value) {
  const int usual = protection_at(library, address_of(place));
  const auto protect = [&](int protection) {
    return (usual & PROT_WRITE) != 0 ||
           base::system_call(SYS_mprotect, round_down(address_of(place), base::page_size),
                             base::page_size, protection) == 0;
  };
  if (!protect(usual | PROT_WRITE)) return false;
  std::atomic_ref(*place).store(value);
  protect(usual);
  return true;
}

}  // namespace heddle::runtime
