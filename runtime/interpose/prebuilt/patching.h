// Changing a pointer that the loader has put in place, and may have made read-only.
#pragma once

#include <link.h>

namespace heddle::runtime {

// `place` lies in `library`. Returns false if the kernel refuses. Call it under the loader's lock,
// so that no other call protects the page meanwhile.
bool overwrite_pointer(const dl_phdr_info& library, void** place, void* value);

}  // namespace heddle::runtime
