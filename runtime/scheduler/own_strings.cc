// The functions of <string.h> that compilers call on the runtime's behalf. Linking makes them
// private. libc's would be intercepted by a race engine, which would take the runtime's state for
// the program's.
#include <cstddef>

namespace {

using Byte = unsigned char;

constexpr std::size_t block = 16;

}  // namespace

extern "C" {

// Forwards, which memmove relies on.
void* memcpy(void* to, const void* from, std::size_t size) {
  auto* out = static_cast<Byte*>(to);
  const auto* in = static_cast<const Byte*>(from);
  const auto copy = [&]<std::size_t width>() {
    for (; size >= width; size -= width, in += width, out += width) {
      Byte piece[width];
      __builtin_memcpy(piece, in, width);
      __builtin_memcpy(out, piece, width);
    }
  };
  copy.operator()<block>();
  copy.operator()<4>();
  copy.operator()<1>();
  return to;
}

void* memmove(void* to, const void* from, std::size_t size) {
  if (to <= from) return memcpy(to, from, size);
  while (size-- > 0) static_cast<Byte*>(to)[size] = static_cast<const Byte*>(from)[size];
  return to;
}

void* memset(void* to, int byte, std::size_t size) {
  for (std::size_t index = 0; index < size; index++) static_cast<Byte*>(to)[index] = byte;
  return to;
}

int memcmp(const void* left, const void* right, std::size_t size) {
  for (std::size_t index = 0; index < size; index++) {
    const int order =
        static_cast<const Byte*>(left)[index] - static_cast<const Byte*>(right)[index];
    if (order != 0) return order;
  }
  return 0;
}

int bcmp(const void* left, const void* right, std::size_t size) {
  return memcmp(left, right, size);
}

const void* memchr(const void* bytes, int wanted, std::size_t size) {
  for (const auto* each = static_cast<const Byte*>(bytes); size > 0; each++, size--) {
    if (*each == static_cast<Byte>(wanted)) return each;
  }
  return nullptr;
}

std::size_t strlen(const char* text) {
  std::size_t length = 0;
  while (text[length] != '\0') length++;
  return length;
}

}  // extern "C"
