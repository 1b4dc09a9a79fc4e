// Accesses of any size and alignment. Everything here needs an Entry.
#pragma once

#include "racert/origin.h"
#include "racert/state/thread.h"

namespace heddle::racert {

void read_range(Thread& thread, AddressRange range, SiteId site);
void write_range(Thread& thread, AddressRange range, SiteId site);

// These treat each granule that the range touches as wholly inside it.
void free_range(Thread& thread, AddressRange range, Origin origin);
void forget_range(Thread& thread, AddressRange range);

// Gives back the pages of shadow words that a large free_range() or forget_range() has emptied.
void discard_shadow(AddressRange range);

}  // namespace heddle::racert
