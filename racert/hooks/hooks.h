// What Heddle's hooks and ThreadSanitizer's have in common.
#pragma once

#include "racert/shadow/history.h"
#include "racert/shadow/ranges.h"

// The return address of the hook that this is written in.
#define HEDDLE_HOOK_PC ::heddle::pc_of(__builtin_return_address(0))

#define HEDDLE_EXPORT extern "C" [[gnu::visibility("default")]]

namespace heddle::racert {

template <bool Write>
[[gnu::noinline]] void on_range(Address address, std::size_t size, Pc pc, Pc caller) {
  const Entry entry;
  if (!entry) return;
  const AddressRange range{.begin = address, .size = size};
  if constexpr (Write) {
    write_range(entry.thread(), range, {.pc = pc, .caller = caller}, AccessKind::write);
  } else {
    read_range(entry.thread(), range, {.pc = pc, .caller = caller});
  }
}

template <bool Write>
[[gnu::always_inline]] inline void on_scalar(Address address, std::size_t size, Pc pc, Pc caller) {
  Thread& thread = *this_thread;
  const std::size_t offset = raw(address) % abi::granule_size;
  if (offset + size > abi::granule_size || !try_enter(thread)) [[unlikely]] {
    on_range<Write>(address, size, pc, caller);
    return;
  }
  const Task& task = *thread.task;
  if (task.ignoring_accesses == 0) [[likely]] {
    access_granule(thread, address, Record::plain(task.stamp, {}, byte_mask(offset, size), Write),
                   [&] {
                     return find_site(thread, {.pc = pc, .caller = caller},
                                      Write ? AccessKind::write : AccessKind::read);
                   });
  }
  leave(thread);
}

// The inline check, for callers that have not made it.
template <bool Write>
[[gnu::always_inline]] inline bool is_covered(Address address, std::size_t size) {
  const std::uintptr_t word =
      raw(round_down(address, abi::granule_size)) ^ __heddle_thread.shadow_flip;
  return ((reinterpret_cast<const Record*>(word)->load().bits() ^ __heddle_thread.key) &
          abi::need(Write, size, raw(address) % abi::granule_size)) == 0;
}

void on_vptr_write(void* const* address, const void* value, Pc pc, Pc caller);
void* on_memmove(void* to, const void* from, std::size_t size, Pc pc, Pc caller);
void* on_memset(void* to, int byte, std::size_t size, Pc pc, Pc caller);

}  // namespace heddle::racert
