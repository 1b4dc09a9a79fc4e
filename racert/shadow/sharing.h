// How a granule becomes shared, gets its gate, and stops being shared. The granule's line is held.
#pragma once

#include "racert/shadow/held_tile.h"

namespace heddle::racert {

// Makes the word `top` a shared one whose gate admits nothing, if it is not shared yet, and returns
// that. `access` is about to be added to the marks.
Word share(HeldTile& held, unsigned granule, Word top, Record access);

// The gate of the shared word `top`, once `access` has been added.
Gate gate_after(HeldTile& held, unsigned granule, Word top, Record access);

// Whether the running task may follow all of the granule's history that `write` leaves.
bool knows_rest(HeldTile& held, unsigned granule, Word top, Record write);

// A line tends to be read by many in one phase and written by one in the next. These do for the
// rest of a granule's line what has just been done for the granule, where that looks right.
void share_neighbours(HeldTile& held, unsigned granule, Record read);
void unshare_neighbours(HeldTile& held, unsigned granule);

}  // namespace heddle::racert
