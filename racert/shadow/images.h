#pragma once

#include "base/address.h"

namespace heddle::racert {

// Notes that the program or library with this header holds instrumented code.
void add_instrumented_image(const void* elf_header);

// The same, for one that is known only by an address in its code.
void add_instrumented_image_around(Pc pc);

}  // namespace heddle::racert
