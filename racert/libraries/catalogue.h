// The opaque libraries, as the host has described them.
#pragma once

#include <array>
#include <atomic>
#include <cstdint>
#include <string_view>

#include "racert/libraries.h"

extern "C"
    [[gnu::visibility("default")]] constinit std::array<std::uint8_t, heddle::abi::page_table_size>
        __heddle_opaque_pages;

namespace heddle::racert {

// Empty unless the process has had an opaque library.
extern constinit std::atomic<GroupSet> all_library_groups;

std::string_view name_of(LibraryId library);
GroupSet groups_of(LibraryId library);

// None unless the code is of the kind `opaque`.
LibraryId unmodelled_library_at(Pc code);

// Whether the code is quiet or not.
LibraryId library_around(Pc code);

// The library whose implicitly shared block holds `address`, or none.
LibraryId library_sharing(Address address);

// A library of the group.
LibraryId first_library_in(unsigned group);

// Never `undecided`. It records the answer in `symbol`, if that is final.
LibraryId decide(abi::Symbol& symbol);

inline LibraryId library_of(abi::Symbol& symbol) {
  // Pairs with the store in decide().
  const LibraryId known = std::atomic_ref(symbol.library).load(std::memory_order_acquire);
  return known != LibraryId::undecided ? known : decide(symbol);
}

void remove_library_code(AddressRange range);

}  // namespace heddle::racert
