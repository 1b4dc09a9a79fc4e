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

// A line tends to be read by many in one phase, and written by one in the next. So these work on a
// granule's whole line.

// After `read` has made the granule shared: does the same where the same has happened to others.
void share_line(HeldTile& held, unsigned granule, Record read);

// Before a write: ends all sharing in the line, if the running task knows all that it holds.
bool try_unshare_line(HeldTile& held, unsigned granule);

}  // namespace heddle::racert
