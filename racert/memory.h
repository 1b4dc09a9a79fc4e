// Accesses that do not come from instrumented code, and the lifetime of memory.
#pragma once

#include "base/address.h"
#include "racert/origin.h"

namespace heddle::racert {

void read(AddressRange range, Origin origin);
void write(AddressRange range, Origin origin);

// The beginning of a mapping, or of a block from an allocator other than heap.h: forget(), and then
// a write to all of it.
void write_as_allocation(AddressRange range, Origin origin);

// The end of a block from an allocator other than heap.h: a write to all of it, which also ends the
// locks and atomics in it.
void write_as_free(AddressRange range, Origin origin);

// The memory is being unmapped: checked like a write, then forgotten.
void write_as_unmap(AddressRange range, Origin origin);

// The memory starts a new life: its accesses, locks and atomics are forgotten. The cost follows
// the part of the range that was used, not its size.
void forget(AddressRange range);

// Races in `range` go unreported until the memory is forgotten.
void ignore_races_in(AddressRange range);

// The host checks the use of a descriptor as an access to its element of `table`.
inline constexpr std::size_t bytes_per_descriptor = 16;
void name_descriptors(AddressRange table);

// Whether the program may place a mapping at `range`. The rest belongs to the engine.
bool is_program_memory(AddressRange range);

}  // namespace heddle::racert
