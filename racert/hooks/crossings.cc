// The hooks of abi.h for crossings.
#include <utility>

#include "racert/hooks/hooks.h"
#include "racert/libraries/crossing.h"
#include "racert/synchronization.h"

namespace heddle::racert {

static constinit thread_local Address clock_of_returns{};

Address exchange_clock_of_returns(Address clock) { return std::exchange(clock_of_returns, clock); }

#define HEDDLE_CROSSING_HOOK HEDDLE_EXPORT __attribute__((preserve_most)) void

HEDDLE_CROSSING_HOOK __heddle_cross_to_symbol(abi::Symbol* function) {
  enter_library(library_of(*function));
}

HEDDLE_CROSSING_HOOK __heddle_cross_to_pointer(Pc code) { enter_library(opaque_library_at(code)); }

HEDDLE_CROSSING_HOOK __heddle_cross_out() { leave_library(); }

HEDDLE_CROSSING_HOOK __heddle_cross_back(LibraryId library) {
  if (clock_of_returns != Address{}) release(clock_of_returns);
  enter_library(library);
}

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
