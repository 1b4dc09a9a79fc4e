// The functions that the compiler calls in Heddle's own code. link-runtime makes them local, so
// they are not the program's. They use libc's as soon as those are found, and must work before
// that.
#include <cstddef>

#include "runtime/libc/real_strings.h"

namespace real = heddle::runtime::real;

extern "C" {

void* memmove(void* to, const void* from, std::size_t size) noexcept {
  if (auto* fast = real::memmove.if_found()) return fast(to, from, size);
  auto* target = static_cast<char*>(to);
  const auto* source = static_cast<const char*>(from);
  for (std::size_t i = 0; i < size; i++) {
    const std::size_t index = target < source ? i : size - 1 - i;
    target[index] = source[index];
  }
  return to;
}

void* memcpy(void* to, const void* from, std::size_t size) noexcept {
  return memmove(to, from, size);
}

void* memset(void* to, int byte, std::size_t size) noexcept {
  if (auto* fast = real::memset.if_found()) return fast(to, byte, size);
  for (std::size_t i = 0; i < size; i++) static_cast<char*>(to)[i] = static_cast<char>(byte);
  return to;
}

int memcmp(const void* left, const void* right, std::size_t size) noexcept {
  if (auto* fast = real::memcmp.if_found()) return fast(left, right, size);
  for (std::size_t i = 0; i < size; i++) {
    const int difference =
        static_cast<const unsigned char*>(left)[i] - static_cast<const unsigned char*>(right)[i];
    if (difference != 0) return difference;
  }
  return 0;
}

int bcmp(const void* left, const void* right, std::size_t size) noexcept {
  return memcmp(left, right, size);
}

const void* memchr(const void* data, int byte, std::size_t size) noexcept {
  if (auto* fast = real::memchr.if_found()) return fast(data, byte, size);
  const auto* bytes = static_cast<const char*>(data);
  for (std::size_t i = 0; i < size; i++) {
    if (bytes[i] == static_cast<char>(byte)) return bytes + i;
  }
  return nullptr;
}

std::size_t strlen(const char* text) noexcept {
  if (auto* fast = real::strlen.if_found()) return fast(text);
  std::size_t length = 0;
  while (text[length] != '\0') length++;
  return length;
}

}  // extern "C"
