// Sorts the loaded libraries into kinds, and describes the opaque ones to the race engine.
#pragma once

#include "runtime/events/process/libraries.h"

namespace heddle::runtime {

// Takes in the libraries that have come and gone since the last call.
void survey_libraries();

// Surrounds dlopen and the survey after it. The constructors of new libraries run meanwhile.
class [[nodiscard]] LoadingLibraries {
 public:
  LoadingLibraries();
  LoadingLibraries(const LoadingLibraries&) = delete;
  LoadingLibraries& operator=(const LoadingLibraries&) = delete;
  ~LoadingLibraries();
};

// If the environment asks for it, prints the kind of each library and ends the process. `heddle
// doctor` uses this. Call it before any of the program's code has run.
void list_libraries_if_asked(char** environment);

// The opaque library in which a thread that the running task creates begins, if any.
events::LibraryId library_of_new_thread(Pc routine, Pc creator);

}  // namespace heddle::runtime
