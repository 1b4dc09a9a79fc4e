// Memory straight from the kernel. Usable in a signal handler and inside malloc.
#pragma once

#include <cstddef>

#include "base/address.h"
#include "base/cpu.h"

namespace heddle::base {

// Zeroed pages that take no memory until they are written. Ends the process if there are none.
void* map_pages(std::size_t size);
void unmap_pages(AddressRange range);

// Asks for huge pages, which spare most page faults in memory that will be used densely.
void prefer_huge_pages(AddressRange range);

// Gives the whole pages inside `range` back to the kernel. They read as zeros afterwards.
void discard_pages(AddressRange range);

}  // namespace heddle::base
