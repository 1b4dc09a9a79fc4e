// The functions of <string.h> that compilers call, without libc. Include this only where
// -fno-builtin keeps the compiler from turning the loops into such calls again.
#pragma once

#include <cstddef>

namespace heddle::base::plain {

using Byte = unsigned char;

// Forwards, which move() relies on.
inline void* copy(void* to, const void* from, std::size_t size) {
  constexpr std::size_t block = 16;
  auto* out = static_cast<Byte*>(to);
  const auto* in = static_cast<const Byte*>(from);
  const auto copy_pieces = [&]<std::size_t width>() {
    for (; size >= width; size -= width, in += width, out += width) {
      Byte piece[width];
      __builtin_memcpy(piece, in, width);
      __builtin_memcpy(out, piece, width);
    }
  };
  copy_pieces.operator()<block>();
  copy_pieces.operator()<4>();
  copy_pieces.operator()<1>();
  return to;
}

inline void* move(void* to, const void* from, std::size_t size) {
  if (to <= from) return copy(to, from, size);
  while (size-- > 0) static_cast<Byte*>(to)[size] = static_cast<const Byte*>(from)[size];
  return to;
}

inline void* fill(void* to, int byte, std::size_t size) {
  for (std::size_t index = 0; index < size; index++) static_cast<Byte*>(to)[index] = byte;
  return to;
}

inline int compare(const void* left, const void* right, std::size_t size) {
  for (std::size_t index = 0; index < size; index++) {
    const int order =
        static_cast<const Byte*>(left)[index] - static_cast<const Byte*>(right)[index];
    if (order != 0) return order;
  }
  return 0;
}

inline const void* find(const void* bytes, int wanted, std::size_t size) {
  for (const auto* each = static_cast<const Byte*>(bytes); size > 0; each++, size--) {
    if (*each == static_cast<Byte>(wanted)) return each;
  }
  return nullptr;
}

inline std::size_t length(const char* text) {
  std::size_t count = 0;
  while (text[count] != '\0') count++;
  return count;
}

}  // namespace heddle::base::plain
