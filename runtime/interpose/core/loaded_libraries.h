// The program's shared libraries.
#pragma once

#include <link.h>

#include <cstddef>

#include "base/address.h"

namespace heddle::runtime {

// Visits the executable first. `visit` runs under the loader's lock.
template <class Visit>
void for_each_library(Visit visit) {
  dl_iterate_phdr(
      [](dl_phdr_info* library, std::size_t /*size*/, void* context) {
        (*static_cast<Visit*>(context))(*library);
        return 0;
      },
      &visit);
}

// The smallest range that holds every loaded segment with all of `flags`, such as PF_X.
AddressRange extent_of(const dl_phdr_info& library, unsigned flags = 0);

// A handle that keeps a library loaded, or null if it is not.
void* pin_library(const char* name);
void unpin_library(void* library);

}  // namespace heddle::runtime
