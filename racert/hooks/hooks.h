// What Heddle's hooks and ThreadSanitizer's have in common.
#pragma once

#include "racert/shadow/covered.h"
#include "racert/shadow/history.h"
#include "racert/shadow/ranges.h"

// The return address of the hook that this is written in.
#define HEDDLE_HOOK_PC ::heddle::pc_of(__builtin_return_address(0))

#define HEDDLE_EXPORT extern "C" [[gnu::visibility("default")]]

namespace heddle::racert {

template <bool Write>
[[clang::preserve_most, gnu::noinline]] void on_uncovered_range(Address address, std::size_t size,
                                                                Pc pc, Pc caller) {
  const Entry entry;
  if (!entry) return;
  const AddressRange range{.begin = address, .size = size};
  const SiteId site = find_site(entry.thread(), {.pc = pc, .caller = caller},
                                Write ? AccessKind::write : AccessKind::read);
  (Write ? write_range : read_range)(entry.thread(), range, site);
}

template <bool Write>
[[gnu::always_inline]] inline void on_range(Address address, std::size_t size, Pc pc, Pc caller) {
  const AddressRange range{.begin = address, .size = size};
  if (is_in_one_tile(range) && is_covered<Write>(range)) [[likely]] {
    return;
  }
  if (size != 0) on_uncovered_range<Write>(address, size, pc, caller);
}

template <bool Write>
[[clang::preserve_most, gnu::noinline]] void on_straddling(Address address, std::size_t size, Pc pc,
                                                           Pc caller) {
  on_range<Write>(address, size, pc, caller);
}

template <bool Write>
[[gnu::always_inline]] inline void on_first_access(Address address, std::size_t size, Pc pc,
                                                   Pc caller) {
  Thread& thread = *this_thread;
  if (try_enter(thread)) [[likely]] {
    const Task& task = *thread.task;
    const SiteId site = recent_site(thread, {.pc = pc, .caller = caller},
                                    Write ? AccessKind::write : AccessKind::read);
    if (site != SiteId::unknown && task.ignoring_accesses == 0) [[likely]] {
      const ByteMask bytes = byte_mask(raw(address) % abi::granule_size, size);
      add_access<Write ? Kind::write : Kind::read>(thread, address,
                                                   Record::plain(task.stamp, site, bytes, Write));
      leave(thread);
      return;
    }
    set_activity(thread, Activity::idle);
  }
  on_uncovered_range<Write>(address, size, pc, caller);
}

// Apart from the hook, whose quick exit would otherwise have to save as many registers.
template <std::size_t Size>
[[clang::preserve_most, gnu::noinline]] void on_first_read(Address address, Pc pc, Pc caller) {
  const std::size_t end = (raw(address) % abi::granule_size) + Size;
  __builtin_assume(end <= abi::granule_size);
  on_first_access<false>(address, Size, pc, caller);
}

// An access of at most eight bytes, after the inline check has failed.
template <bool Write, std::size_t Size>
[[gnu::always_inline]] inline void on_scalar(Address address, Pc pc, Pc caller) {
  const std::size_t offset = raw(address) % abi::granule_size;
  if (offset + Size > abi::granule_size) [[unlikely]] {
    return on_straddling<Write>(address, Size, pc, caller);
  }
  if constexpr (Write) {
    on_first_access<true>(address, Size, pc, caller);
  } else {
    const Columns marks = recent_marks_of(*this_thread, address);
    if (marks.empty() ||
        !word_covers<false>(marks[granule_of(address)].front(), byte_mask(offset, Size))) {
      on_first_read<Size>(address, pc, caller);
    }
  }
}

// For callers that have made no inline check.
template <bool Write>
[[gnu::noinline]] void on_access(Address address, std::size_t size, Pc pc) {
  const AddressRange range{.begin = address, .size = size};
  if (size == 0 || (raw(address) % abi::granule_size) + size > abi::granule_size) {
    on_range<Write>(address, size, pc, {});
  } else if (!is_covered<Write>(range)) {
    on_first_access<Write>(address, size, pc, {});
  }
}

void on_vptr_write(void* const* address, const void* value, Pc pc, Pc caller);
void* on_memmove(void* to, const void* from, std::size_t size, Pc pc, Pc caller);
void* on_memset(void* to, int byte, std::size_t size, Pc pc, Pc caller);

}  // namespace heddle::racert
