// Functions on arrays of bytes. Each is checked for the bytes that it is specified to touch,
// however many libc's version really loads.
#include <strings.h>

#include <algorithm>
#include <bit>
#include <cstdint>
#include <cstdlib>
#include <cstring>
#include <cwchar>

#include "runtime/events/accesses.h"
#include "runtime/interpose/core/call.h"
#include "runtime/interpose/core/interceptor.h"

namespace heddle::runtime {
namespace {

using std::size_t;

size_t distance(const void* from, const void* to) { return address_of(to) - address_of(from); }

template <class Word>
[[gnu::always_inline]] inline Word difference_at(const char* left, const char* right,
                                                 size_t offset) {
  Word left_word = 0;
  Word right_word = 0;
  std::memcpy(&left_word, left + offset, sizeof(Word));
  std::memcpy(&right_word, right + offset, sizeof(Word));
  return left_word ^ right_word;
}

// The last word overlaps the one before it.
template <class Word>
[[gnu::always_inline]] inline size_t equal_prefix_by(const char* left, const char* right,
                                                     size_t size) {
  static_assert(std::endian::native == std::endian::little);
  for (size_t same = 0; same < size; same += sizeof(Word)) {
    same = std::min(same, size - sizeof(Word));
    if (const Word bits = difference_at<Word>(left, right, same))
      return same + (std::countr_zero(bits) / 8);
  }
  return size;
}

[[gnu::always_inline]] inline size_t equal_prefix(const void* left, const void* right,
                                                  size_t size) {
  const auto* first = static_cast<const char*>(left);
  const auto* second = static_cast<const char*>(right);
  if (size >= 8) return equal_prefix_by<std::uint64_t>(first, second, size);
  if (size >= 4) return equal_prefix_by<std::uint32_t>(first, second, size);
  return equal_prefix_by<std::uint8_t>(first, second, size);
}

void read_both(const Call& call, const void* left, const void* right, size_t size) {
  events::read(range_of(left, size), call.origin());
  events::read(range_of(right, size), call.origin());
}

// A comparison reads up to and including the first byte that differs.
int after_compare(const Call& call, const void* left, const void* right, size_t size, int order) {
  if (size == 0 || !call.is_checked()) return order;
  read_both(call, left, right,
            order == 0 ? size : std::min(equal_prefix(left, right, size) + 1, size));
  return order;
}

// Finding that byte settles a short comparison, such as that of two keys, without libc.
template <class Compare>
[[gnu::always_inline]] inline int compare(const Call& call, Compare& real_compare, const void* left,
                                          const void* right, size_t size) {
  constexpr size_t longest_short = 32;
  if (size == 0 || size > longest_short || !call.is_checked()) {
    return after_compare(call, left, right, size, real_compare(left, right, size));
  }
  const size_t last = std::min(equal_prefix(left, right, size), size - 1);
  read_both(call, left, right, last + 1);
  return static_cast<const unsigned char*>(left)[last] -
         static_cast<const unsigned char*>(right)[last];
}

}  // namespace

HEDDLE_INTERCEPT(void*, memcpy, void* to, const void* from, size_t size) {
  Call().copy(to, from, size);
  return real::memcpy(to, from, size);
}

HEDDLE_INTERCEPT(void*, memmove, void* to, const void* from, size_t size) {
  Call().copy(to, from, size);
  return real::memmove(to, from, size);
}

HEDDLE_INTERCEPT(void*, mempcpy, void* to, const void* from, size_t size) {
  Call().copy(to, from, size);
  return real::mempcpy(to, from, size);
}

HEDDLE_INTERCEPT(void, bcopy, const void* from, void* to, size_t size) {
  Call().copy(to, from, size);
  real::bcopy(from, to, size);
}

HEDDLE_INTERCEPT(void*, memccpy, void* to, const void* from, int stop, size_t size) {
  void* end = real::memccpy(to, from, stop, size);
  Call().copy(to, from, end == nullptr ? size : distance(to, end));
  return end;
}

HEDDLE_INTERCEPT(void*, memset, void* to, int byte, size_t size) {
  Call().write(to, size);
  return real::memset(to, byte, size);
}

HEDDLE_INTERCEPT(void, bzero, void* to, size_t size) {
  Call().write(to, size);
  real::bzero(to, size);
}

HEDDLE_INTERCEPT(void, explicit_bzero, void* to, size_t size) {
  Call().write(to, size);
  real::explicit_bzero(to, size);
}

// A fortified form ends the process, and touches nothing, if the size is too large.

HEDDLE_INTERCEPT_SYMBOL("__memcpy_chk", void*, memcpy_chk, void* to, const void* from, size_t size,
                        size_t room) {
  if (size <= room) Call().copy(to, from, size);
  return real::memcpy_chk(to, from, size, room);
}

HEDDLE_INTERCEPT_SYMBOL("__memmove_chk", void*, memmove_chk, void* to, const void* from,
                        size_t size, size_t room) {
  if (size <= room) Call().copy(to, from, size);
  return real::memmove_chk(to, from, size, room);
}

HEDDLE_INTERCEPT_SYMBOL("__mempcpy_chk", void*, mempcpy_chk, void* to, const void* from,
                        size_t size, size_t room) {
  if (size <= room) Call().copy(to, from, size);
  return real::mempcpy_chk(to, from, size, room);
}

HEDDLE_INTERCEPT_SYMBOL("__memset_chk", void*, memset_chk, void* to, int byte, size_t size,
                        size_t room) {
  if (size <= room) Call().write(to, size);
  return real::memset_chk(to, byte, size, room);
}

HEDDLE_INTERCEPT_SYMBOL("__explicit_bzero_chk", void, explicit_bzero_chk, void* to, size_t size,
                        size_t room) {
  if (size <= room) Call().write(to, size);
  real::explicit_bzero_chk(to, size, room);
}

HEDDLE_INTERCEPT(int, memcmp, const void* left, const void* right, size_t size) {
  return compare(Call(), real::memcmp, left, right, size);
}

HEDDLE_INTERCEPT(int, bcmp, const void* left, const void* right, size_t size) {
  return compare(Call(), real::bcmp, left, right, size);
}

HEDDLE_INTERCEPT(const void*, memchr, const void* data, int byte, size_t size) {
  const void* hit = real::memchr(data, byte, size);
  Call().read(data, hit == nullptr ? size : distance(data, hit) + 1);
  return hit;
}

HEDDLE_INTERCEPT(const void*, rawmemchr, const void* data, int byte) {
  const void* hit = real::rawmemchr(data, byte);
  Call().read(data, distance(data, hit) + 1);
  return hit;
}

HEDDLE_INTERCEPT(const void*, memrchr, const void* data, int byte, size_t size) {
  const void* hit = real::memrchr(data, byte, size);
  const void* first = hit == nullptr ? data : hit;
  Call().read(first, size - distance(data, first));
  return hit;
}

HEDDLE_INTERCEPT(void*, memmem, const void* data, size_t size, const void* part, size_t part_size) {
  const Call call;
  void* hit = real::memmem(data, size, part, part_size);
  call.read(data, hit == nullptr ? size : distance(data, hit) + part_size);
  call.read(part, part_size);
  return hit;
}

HEDDLE_INTERCEPT(wchar_t*, wmemcpy, wchar_t* to, const wchar_t* from, size_t count) {
  Call().copy(to, from, count * sizeof(wchar_t));
  return real::wmemcpy(to, from, count);
}

HEDDLE_INTERCEPT(wchar_t*, wmemmove, wchar_t* to, const wchar_t* from, size_t count) {
  Call().copy(to, from, count * sizeof(wchar_t));
  return real::wmemmove(to, from, count);
}

HEDDLE_INTERCEPT(wchar_t*, wmemset, wchar_t* to, wchar_t value, size_t count) {
  Call().write(to, count * sizeof(wchar_t));
  return real::wmemset(to, value, count);
}

HEDDLE_INTERCEPT(int, wmemcmp, const wchar_t* left, const wchar_t* right, size_t count) {
  return after_compare(Call(), left, right, count * sizeof(wchar_t),
                       real::wmemcmp(left, right, count));
}

HEDDLE_INTERCEPT(size_t, wcslen, const wchar_t* text) {
  const size_t length = real::wcslen(text);
  Call().read(text, (length + 1) * sizeof(wchar_t));
  return length;
}

HEDDLE_INTERCEPT(void, qsort, void* items, size_t count, size_t size, __compar_fn_t compare) {
  if (count > 1) Call().write(items, count * size);
  real::qsort(items, count, size, compare);
}

HEDDLE_INTERCEPT(void, qsort_r, void* items, size_t count, size_t size, __compar_d_fn_t compare,
                 void* context) {
  if (count > 1) Call().write(items, count * size);
  real::qsort_r(items, count, size, compare, context);
}

}  // namespace heddle::runtime
