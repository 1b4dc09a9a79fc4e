// The functions of <string.h> that compilers call on the runtime's behalf. Linking makes them
// private. libc's would be intercepted by a race engine, which would take the runtime's state for
// the program's.
#include "base/plain_strings.h"

namespace plain = heddle::base::plain;

extern "C" {

void* memcpy(void* to, const void* from, std::size_t size) { return plain::copy(to, from, size); }

void* memmove(void* to, const void* from, std::size_t size) { return plain::move(to, from, size); }

void* memset(void* to, int byte, std::size_t size) { return plain::fill(to, byte, size); }

int memcmp(const void* left, const void* right, std::size_t size) {
  return plain::compare(left, right, size);
}

int bcmp(const void* left, const void* right, std::size_t size) {
  return plain::compare(left, right, size);
}

const void* memchr(const void* bytes, int wanted, std::size_t size) {
  return plain::find(bytes, wanted, size);
}

std::size_t strlen(const char* text) { return plain::length(text); }

}  // extern "C"
