// The program's own requests to ignore accesses or synchronization, which must come in pairs. One
// that is left open would hide every later race of its task.
#pragma once

#include "racert/origin.h"

namespace heddle::racert {

void open_annotation(Origin origin);

// Returns false if none is open.
bool close_annotation(Origin origin);

// The running task is about to end.
void check_annotations_ended();

}  // namespace heddle::racert
