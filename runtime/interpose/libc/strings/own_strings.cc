// The functions that the compiler calls in Heddle's own code. link-runtime makes them local, so
// they are not the program's. They use libc's as soon as those are found, and must work before
// that.
#include <cstddef>

#include "base/plain_strings.h"
#include "runtime/interpose/libc/strings/real_strings.h"

namespace plain = heddle::base::plain;
namespace real = heddle::runtime::real;

extern "C" {

void* memmove(void* to, const void* from, std::size_t size) noexcept {
  if (auto* fast = real::memmove.if_found()) return fast(to, from, size);
  return plain::move(to, from, size);
}

void* memcpy(void* to, const void* from, std::size_t size) noexcept {
  return memmove(to, from, size);
}

void* memset(void* to, int byte, std::size_t size) noexcept {
  if (auto* fast = real::memset.if_found()) return fast(to, byte, size);
  return plain::fill(to, byte, size);
}

int memcmp(const void* left, const void* right, std::size_t size) noexcept {
  if (auto* fast = real::memcmp.if_found()) return fast(left, right, size);
  return plain::compare(left, right, size);
}

int bcmp(const void* left, const void* right, std::size_t size) noexcept {
  return memcmp(left, right, size);
}

const void* memchr(const void* data, int byte, std::size_t size) noexcept {
  if (auto* fast = real::memchr.if_found()) return fast(data, byte, size);
  return plain::find(data, byte, size);
}

std::size_t strlen(const char* text) noexcept {
  if (auto* fast = real::strlen.if_found()) return fast(text);
  return plain::length(text);
}

}  // extern "C"
