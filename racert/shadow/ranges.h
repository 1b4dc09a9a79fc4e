// Accesses of any size and alignment.
#pragma once

#include "racert/origin.h"
#include "racert/state/thread.h"

namespace heddle::racert {

// `count` accesses of `size` bytes, at steps of `stride` from `first`.
struct Strided {
  Address first;
  std::size_t size;
  std::ptrdiff_t stride;
  std::size_t count;
};

// Needs an Entry.
void write_range(Thread& thread, AddressRange range, SiteId site);

template <bool Write>
[[clang::preserve_most]] void access_for_hook(Address address, std::size_t size, Pc pc, Pc caller);

template <bool Write>
void access_strided(const Strided& accesses, Origin origin);

// Whether the running task has accessed all of `range` in this way since its last release.
template <bool Write>
bool has_accessed(AddressRange range);

}  // namespace heddle::racert
