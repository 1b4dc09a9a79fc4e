#pragma once

#include "base/address.h"
#include "racert/engine.h"

namespace heddle::racert {

// The code of the executable, once it is known to be instrumented.
extern constinit AddressRange program_code;

inline bool is_in_program(Pc pc) { return program_code.contains(Address{raw(pc)}); }

// Notes that the program or library with this header holds instrumented code.
void add_instrumented_image(const void* elf_header);

// The same, for one that is known only by an address in its code.
void add_instrumented_image_around(Pc pc);

// Whether `address` is that of a variable of such a program or library, or of its code.
bool is_in_instrumented_image(Address address);

// The code in `range` has been unloaded.
void remove_instrumented_images(AddressRange range);

}  // namespace heddle::racert
