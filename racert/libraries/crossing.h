// The order that an opaque library may make, and where the rest of the engine must allow for it.
//
// A task that enters a library may release all that it knows there, and one that comes out may have
// acquired all that was released before. The first is noted in the thread's own log, and the second
// as an epoch in the task's clock. Neither writes memory that other threads use, and neither adds
// any real order. Only a task that has found a race puts the two together.
//
// A task that stays inside a library may do either at any time. So it counts as coming out before
// each of its visible releases and accesses, and as entering again after each visible acquire and
// access.
#pragma once

#include "racert/libraries/catalogue.h"
#include "racert/state/thread.h"

namespace heddle::racert {

// The functions that take a Thread need an Entry.

// What the running task has done so far may be released in `groups`. Until the task ticks, that
// includes what it does next. `library` is none if it is not known.
void note_entry(Thread& thread, GroupSet groups, LibraryId library);

// The running task may have acquired all that has been released in `groups`.
void note_exit(Thread& thread, GroupSet groups);

[[gnu::noinline]] void enter(Thread& thread, LibraryId library);

[[gnu::always_inline]] inline void exit_if_in_library(Thread& thread) {
  if (__heddle_thread.library != LibraryId::none) [[unlikely]] {
    note_exit(thread, groups_of(__heddle_thread.library));
  }
}

[[gnu::always_inline]] inline void enter_again_if_in_library(Thread& thread) {
  if (__heddle_thread.library != LibraryId::none) [[unlikely]] {
    enter(thread, __heddle_thread.library);
  }
}

// Surrounds an access, and the Entry for it. A pause after the access then comes before the entry.
class [[nodiscard]] OutsideLibrary {
 public:
  OutsideLibrary() : library_(__heddle_thread.library) {
    if (library_ != LibraryId::none) [[unlikely]] {
      leave_library();
    }
  }
  OutsideLibrary(const OutsideLibrary&) = delete;
  OutsideLibrary& operator=(const OutsideLibrary&) = delete;
  ~OutsideLibrary() {
    if (library_ != LibraryId::none) [[unlikely]] {
      enter_library(library_);
    }
  }

 private:
  LibraryId library_;
};

// A library through which `stamp` may happen before the running task, or none.
LibraryId find_ordering_library(Thread& thread, Stamp stamp);

// Whether there is one. This is faster if it is so.
bool may_be_ordered(Thread& thread, Stamp stamp);

}  // namespace heddle::racert
