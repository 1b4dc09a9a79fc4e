// The hooks of abi.h for ranges, copies and pointers to virtual tables.
#include <algorithm>
#include <cstring>

#include "base/fatal.h"
#include "racert/hooks/hooks.h"
#include "racert/report/reporter.h"
#include "racert/sites/images.h"
#include "racert/state/timeline.h"

namespace heddle::racert {

#define HEDDLE_RANGE_HOOKS(name, write)                                                         \
  extern "C" [[clang::preserve_most]] void heddle_slow_##name##_range(                          \
      Address address, std::size_t size, Pc caller) {                                           \
    access_for_hook<write>(address, size, HEDDLE_HOOK_PC, caller);                              \
  }                                                                                             \
  HEDDLE_EXPORT void __heddle_##name##_strided(                                                 \
      Address first, std::size_t size, std::ptrdiff_t stride, std::size_t count, Pc caller) {   \
    access_strided<write>({first, size, stride, count}, {HEDDLE_HOOK_PC, caller});              \
  }                                                                                             \
  HEDDLE_EXPORT void __heddle_##name##_volatile(Address address, std::size_t size, Pc caller) { \
    on_volatile<write>(address, size, HEDDLE_HOOK_PC, caller);                                  \
  }                                                                                             \
  HEDDLE_EXPORT bool __heddle_##name##_is_covered(Address address, std::size_t size) {          \
    return has_accessed<write>({address, size});                                                \
  }

HEDDLE_RANGE_HOOKS(read, false)
HEDDLE_RANGE_HOOKS(write, true)

// The write may set a flag, and a new stamp tells what came before it from what comes after. A loop
// of such writes would use up stamps, so a task has only so many.
void before_volatile_write() {
  const Entry entry;
  if (!entry || entry.task().stamps_for_flags == 0) return;
  entry.task().stamps_for_flags--;
  tick(entry.thread());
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
  if (version < abi::oldest_version || version > abi::version) {
    base::fatal("this program mixes code from different Heddle releases (ABI ", version, " and ",
                abi::version, "). Rebuild all of it with one heddle-cc.");
  }
  if (elf_header != nullptr) add_instrumented_image(elf_header);
  note_instrumented_code();
}

}  // namespace heddle::racert
