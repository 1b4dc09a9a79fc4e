// Compare-and-exchange of 16 aligned bytes, without libatomic.
#pragma once

#include <cstdint>

namespace heddle::racert {

// Returns the old value.
inline unsigned __int128 compare_exchange_wide(unsigned __int128* address,
                                               unsigned __int128 expected,
                                               unsigned __int128 desired) {
  asm volatile("lock cmpxchg16b %1"
               : "+A"(expected), "+m"(*address)
               : "b"(static_cast<std::uint64_t>(desired)),
                 "c"(static_cast<std::uint64_t>(desired >> 64))
               : "memory", "cc");
  return expected;
}

}  // namespace heddle::racert
