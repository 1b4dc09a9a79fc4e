// What Heddle's hooks and ThreadSanitizer's have in common.
#pragma once

#include "base/strings.h"
#include "racert/shadow/covered.h"
#include "racert/shadow/first_touch.h"
#include "racert/shadow/ranges.h"

// The return address of the hook that this is written in.
#define HEDDLE_HOOK_PC ::heddle::pc_of(__builtin_return_address(0))

#define HEDDLE_EXPORT extern "C" [[gnu::visibility("default")]]

namespace heddle::racert {

template <bool Write>
[[gnu::always_inline]] inline void on_range(Address address, std::size_t size, Pc pc, Pc caller) {
  if (!is_covered<Write>({.begin = address, .size = size})) [[unlikely]] {
    access_for_hook<Write>(address, size, pc, caller);
  }
}

// An access of at most eight bytes, after the inline check has failed.
template <bool Write, AccessKind Reported = Write ? AccessKind::write : AccessKind::read>
[[clang::preserve_most, gnu::noinline]] void on_uncovered_scalar(Address address, std::size_t size,
                                                                 Pc pc, Pc caller) {
  const std::size_t offset = raw(address) % abi::granule_size;
  if (offset + size > abi::granule_size) return on_range<Write>(address, size, pc, caller);
  const Entry entry;
  if (!entry || entry.task().ignoring_accesses > 0) return;
  const SiteId site = find_site(entry.thread(), {.pc = pc, .caller = caller}, Reported);
  add_access<Write ? Kind::write : Kind::read>(
      entry.thread(), address,
      Record::plain(entry.task().stamp, site, byte_mask(offset, size), Write));
}

// For callers that have made no inline check.
template <bool Write>
[[gnu::always_inline]] inline void on_access(Address address, std::size_t size, Pc pc) {
  if (size == 0 || size > abi::granule_size) return on_range<Write>(address, size, pc, {});
  if (!is_covered<Write>({.begin = address, .size = size})) {
    on_uncovered_scalar<Write>(address, size, pc, {});
  }
}

void before_volatile_write();

// It races like any other. A report only explains that.
template <bool Write>
[[gnu::always_inline]] inline void on_volatile(Address address, std::size_t size, Pc pc,
                                               Pc caller) {
  if (is_covered<Write>({.begin = address, .size = size})) return;
  if constexpr (Write) before_volatile_write();
  on_uncovered_scalar<Write, Write ? AccessKind::volatile_write : AccessKind::volatile_read>(
      address, size, pc, caller);
}

// Fills a buffer of the program's. It always ends with a zero byte.
inline void copy_out(std::string_view text, char* buffer, std::size_t room) {
  if (buffer != nullptr && room > 0)
    *std::ranges::copy(base::head(text, room - 1), buffer).out = '\0';
}

void on_vptr_write(void* const* address, const void* value, Pc pc, Pc caller);
void* on_memmove(void* to, const void* from, std::size_t size, Pc pc, Pc caller);
void* on_memset(void* to, int byte, std::size_t size, Pc pc, Pc caller);

}  // namespace heddle::racert
