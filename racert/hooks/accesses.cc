// The hooks of abi.h for plain accesses.
#include <algorithm>
#include <cstring>

#include "base/fatal.h"
#include "racert/hooks/hooks.h"
#include "racert/report/reporter.h"
#include "racert/shadow/images.h"

namespace heddle::racert {

#define HEDDLE_SCALAR_HOOKS(name, write, size)                                            \
  HEDDLE_EXPORT [[clang::preserve_most]] void __heddle_##name##size(Address address) {    \
    on_scalar<write, size>(address, HEDDLE_HOOK_PC, {});                                  \
  }                                                                                       \
  HEDDLE_EXPORT [[clang::preserve_most]] void __heddle_leaf_##name##size(Address address, \
                                                                         Pc caller) {     \
    on_scalar<write, size>(address, HEDDLE_HOOK_PC, caller);                              \
  }

HEDDLE_SCALAR_HOOKS(read, false, 1)
HEDDLE_SCALAR_HOOKS(read, false, 2)
HEDDLE_SCALAR_HOOKS(read, false, 4)
HEDDLE_SCALAR_HOOKS(read, false, 8)
HEDDLE_SCALAR_HOOKS(write, true, 1)
HEDDLE_SCALAR_HOOKS(write, true, 2)
HEDDLE_SCALAR_HOOKS(write, true, 4)
HEDDLE_SCALAR_HOOKS(write, true, 8)

HEDDLE_EXPORT [[clang::preserve_most]] void __heddle_read_range(Address address, std::size_t size,
                                                                Pc caller) {
  on_range<false>(address, size, HEDDLE_HOOK_PC, caller);
}

HEDDLE_EXPORT [[clang::preserve_most]] void __heddle_write_range(Address address, std::size_t size,
                                                                 Pc caller) {
  on_range<true>(address, size, HEDDLE_HOOK_PC, caller);
}

void on_vptr_write(void* const* address, const void* value, Pc pc, Pc caller) {
  // A destructor begins by storing the pointer that is already there, which no call can notice.
  if (*address == value) return;
  if (const Entry entry; entry) {
    const SiteId site =
        find_site(entry.thread(), {.pc = pc, .caller = caller}, AccessKind::vptr_write);
    write_range(entry.thread(), range_of(static_cast<const void*>(address), sizeof(void*)), site);
  }
}

HEDDLE_EXPORT void __heddle_write_vptr(void* const* address, const void* value, Pc caller) {
  on_vptr_write(address, value, HEDDLE_HOOK_PC, caller);
}

void* on_memmove(void* to, const void* from, std::size_t size, Pc pc, Pc caller) {
  // First, so that a wild size faults at once.
  std::memmove(to, from, size);
  on_range<false>(address_of(from), size, pc, caller);
  on_range<true>(address_of(to), size, pc, caller);
  return to;
}

void* on_memset(void* to, int byte, std::size_t size, Pc pc, Pc caller) {
  std::memset(to, byte, size);
  on_range<true>(address_of(to), size, pc, caller);
  return to;
}

HEDDLE_EXPORT void* __heddle_memcpy(void* to, const void* from, std::size_t size, Pc caller) {
  return on_memmove(to, from, size, HEDDLE_HOOK_PC, caller);
}

HEDDLE_EXPORT void* __heddle_memmove(void* to, const void* from, std::size_t size, Pc caller) {
  return on_memmove(to, from, size, HEDDLE_HOOK_PC, caller);
}

HEDDLE_EXPORT void* __heddle_memset(void* to, int byte, std::size_t size, Pc caller) {
  return on_memset(to, byte, size, HEDDLE_HOOK_PC, caller);
}

HEDDLE_EXPORT void __heddle_init(std::uint32_t version, const void* elf_header) {
  if (version != abi::version) {
    base::fatal("this program mixes code from different Heddle releases (ABI ", version, " and ",
                abi::version, "). Rebuild all of it with one heddle-cc.");
  }
  if (elf_header != nullptr) add_instrumented_image(elf_header);
  note_instrumented_code();
}

}  // namespace heddle::racert
