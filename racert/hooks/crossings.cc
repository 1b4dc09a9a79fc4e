// The hooks of abi.h for crossings.
#include "racert/hooks/hooks.h"
#include "racert/libraries/crossing.h"

namespace heddle::racert {

#define HEDDLE_CROSSING_HOOK HEDDLE_EXPORT __attribute__((preserve_most)) void

HEDDLE_CROSSING_HOOK __heddle_cross_to_symbol(abi::Symbol* function) {
  enter_library(library_of(*function));
}

HEDDLE_CROSSING_HOOK __heddle_cross_to_pointer(Pc code) { enter_library(opaque_library_at(code)); }

HEDDLE_CROSSING_HOOK __heddle_cross_out() { leave_library(); }

HEDDLE_CROSSING_HOOK __heddle_cross_back(LibraryId library) { enter_library(library); }

// The release itself ticks, so the entry covers its access too.
HEDDLE_CROSSING_HOOK __heddle_cross_before_release(abi::Symbol* family) {
  const LibraryId library = library_of(*family);
  if (library == LibraryId::none) return;
  if (const Entry entry; entry) note_entry(entry.thread(), groups_of(library), library);
}

HEDDLE_CROSSING_HOOK __heddle_cross_after_acquire(abi::Symbol* family) {
  const LibraryId library = library_of(*family);
  if (library == LibraryId::none) return;
  if (const Entry entry; entry) note_exit(entry.thread(), groups_of(library));
}

}  // namespace heddle::racert
