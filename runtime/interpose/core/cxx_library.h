// Where the prebuilt C++ library lies, and which of its functions act for the user.
#pragma once

#include <link.h>

#include <array>
#include <atomic>
#include <cstdint>

#include "base/address.h"
#include "runtime/events/observers.h"

namespace heddle::runtime {

struct CxxLibrary {
  AddressRange code;
  AddressRange data;
  std::uint8_t* acts_for_user;  // A bit for each few bytes of code.
};

// libstdc++ and libc++, each null until it is loaded. Neither is ever unloaded.
extern std::array<std::atomic<const CxxLibrary*>, 2> cxx_libraries;

// Calls must not overlap.
void note_if_cxx_library(const dl_phdr_info& library);

// Whether `code` belongs to a function, such as std::string::append, that works on the user's
// object and has no synchronization of its own.
bool cxx_library_acts_for_user(Pc code);

// Whether `caller` uses `lock` to guard the C++ library's own state. Such a lock orders nothing.
inline bool is_cxx_library_lock(const volatile void* lock, Pc caller) {
  if (!events::checks_races()) return false;
  for (const auto& slot : cxx_libraries) {
    // Pairs with the store in note_if_cxx_library().
    const CxxLibrary* library = slot.load(std::memory_order_acquire);
    if (library != nullptr && library->data.contains(address_of(lock))) [[unlikely]] {
      return library->code.contains(Address{raw(caller)}) && !cxx_library_acts_for_user(caller);
    }
  }
  return false;
}

}  // namespace heddle::runtime
