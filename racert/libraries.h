// Prebuilt libraries. An opaque one may order tasks in ways that the engine cannot see, so a race
// that it may have ordered is only unconfirmed. docs/internals/libraries.md gives the rule.
#pragma once

#include <cstddef>
#include <cstdint>
#include <string_view>

#include "base/address.h"
#include "racert/abi.h"
#include "racert/origin.h"

namespace heddle::racert {

using abi::LibraryId;

// Libraries that can pass order to each other form a group. This has a bit for each group.
using GroupSet = std::uint32_t;
inline constexpr std::size_t most_library_groups = 32;
inline constexpr std::size_t most_opaque_libraries = 4096;

// The host describes the opaque libraries with these six, on one thread at a time.

// One name always gets the same id. Past the limit, libraries share the last.
LibraryId add_opaque_library(std::string_view name);
void add_to_groups(LibraryId library, GroupSet groups);

// What a call through a pointer into a library's code is.
enum class CodeKind : std::uint8_t {
  opaque,
  partly_modelled,  // A crossing too. But the code may also run in a call that is none.
  quiet,            // No crossing. The functions for which it is one are added once more.
};

// `code` belongs to `library` until forget_library().
void add_library_code(AddressRange code, LibraryId library, CodeKind kind);

// A call by this name, or an atomic of this family, crosses into `library`: see abi.h. Only the
// first library to claim a hash counts, and that may be `none`.
void add_library_symbol(std::uint64_t hash, LibraryId library);

// The heap blocks that `library` allocates begin with a count of references, which any of its
// functions may drop without a crossing. Only the last holder writes to such a block.
void note_implicit_sharing(LibraryId library);

// None if no library has claimed it.
LibraryId library_with_symbol(std::uint64_t hash);

// Between these two, a symbol that no library has claimed may yet be.
void begin_loading_libraries();
void end_loading_libraries();

// The library that a call of `code` enters, or none.
LibraryId opaque_library_at(Pc code);

// The opaque library that the running task is in, if any.
LibraryId running_library();
void enter_library(LibraryId library);
void leave_library();

// Changes it without a crossing, and returns the old one.
LibraryId exchange_running_library(LibraryId library);

// From now on, each of this thread's callbacks releases `clock` when it returns to an opaque
// library. Null stands for none. Returns the old one.
Address exchange_clock_of_returns(Address clock);

// False for memory that a prebuilt library of any kind has to itself.
bool is_shared_with_program(AddressRange range);

// An access that such a library makes through libc. It is checked if the memory is shared.
void read_for_library(AddressRange range, Origin origin);
void write_for_library(AddressRange range, Origin origin);

// A write by the C++ library, to an object of whoever has called it.
void write_for_cxx_library(AddressRange range, Origin origin);

// Before the library at `code` frees a block of heap.h, and that is checked.
void before_library_frees(const void* block, Pc code);

}  // namespace heddle::racert
