// For HEDDLE_DEBUG=tracebackancestors: the stacks at which a goroutine's forebears ran go().
#pragma once

#include "base/stack_table.h"
#include "base/text.h"
#include "runtime/goroutines/scheduler/state/goroutine.h"

namespace heddle::goroutines {

// For a child of the running goroutine.
const Ancestry* record_ancestry(const Goroutine& parent);
void drop_ancestry(Goroutine& goroutine);

// It needs Symbols. It adds nothing if the record has passed to another goroutine than `id`.
void append_ancestry(base::Text& text, const Goroutine& goroutine, GoroutineId id);

}  // namespace heddle::goroutines
