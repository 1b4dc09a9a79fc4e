// Functions on terminated strings. Each is checked for the bytes that decide its result.
#include <strings.h>

#include <algorithm>
#include <cctype>
#include <cerrno>
#include <cstdint>
#include <cstring>

#include "runtime/events/accesses.h"
#include "runtime/events/process/memory.h"
#include "runtime/interpose/core/call.h"
#include "runtime/interpose/core/interceptor.h"
#include "runtime/interpose/libc/memory/allocator.h"
#include "runtime/interpose/libc/strings/real_strings.h"

namespace heddle::runtime {
namespace {

using std::size_t;

// The bytes of `text`, with its terminator, but at most `limit`.
size_t size_within(const char* text, size_t limit) {
  return std::min(real::strnlen(text, limit) + 1, limit);
}

template <class Fold>
void read_until_different(const Call& call, const char* left, const char* right, size_t limit,
                          Fold fold) {
  if (limit == 0 || !call.is_checked()) return;
  size_t last = 0;
  while (last + 1 < limit && left[last] != '\0' && fold(left[last]) == fold(right[last])) last++;
  events::read(range_of(left, last + 1), call.origin());
  events::read(range_of(right, last + 1), call.origin());
}

constexpr auto exactly = [](char each) { return each; };
constexpr auto ignoring_case = [](unsigned char each) { return std::tolower(each); };

// For a search that stopped `length` bytes into the match at `hit`, or else at the end.
const char* after_search(const Call& call, const char* text, const char* hit, size_t length = 1) {
  hit == nullptr ? call.read_string(text) : call.read(text, hit - text + length);
  return hit;
}

void before_copy(const Call& call, const char* to, const char* from) {
  call.copy(to, from, real::strlen(from) + 1);
}

void before_padded_copy(const Call& call, const char* to, const char* from, size_t size) {
  call.read(from, size_within(from, size));
  call.write(to, size);
}

void before_append(const Call& call, const char* to, const char* from, size_t limit = SIZE_MAX) {
  const size_t length = real::strlen(to);
  call.read(to, length);
  call.read(from, size_within(from, limit));
  call.write(to + length, real::strnlen(from, limit) + 1);
}

// libc's would allocate as an uninstrumented library, and the report would lack the caller.
char* duplicate(const Call& call, const char* text, size_t limit) {
  const size_t length = real::strnlen(text, limit);
  call.read(text, std::min(length + 1, limit));
  auto* copy =
      static_cast<char*>(allocate_as_program(call, length + 1, events::default_heap_alignment));
  if (copy == nullptr) {
    errno = ENOMEM;
    return nullptr;
  }
  call.write(copy, length + 1);
  std::memcpy(copy, text, length);
  copy[length] = '\0';
  return copy;
}

// The tokenizer read up to `rest`, and replaced a delimiter if that is where the token ends.
char* after_token(const Call& call, const char* start, char* token, const char* rest) {
  if (token == nullptr) return token;
  const char* end = token + real::strlen(token);
  call.read(start, end + 1 - start);
  if (rest == end + 1) call.write(end, 1);
  return token;
}

}  // namespace

HEDDLE_INTERCEPT(size_t, strlen, const char* text) {
  const size_t length = real::strlen(text);
  Call().read(text, length + 1);
  return length;
}

HEDDLE_INTERCEPT(size_t, strnlen, const char* text, size_t limit) {
  const size_t length = real::strnlen(text, limit);
  Call().read(text, std::min(length + 1, limit));
  return length;
}

HEDDLE_INTERCEPT(int, strcmp, const char* left, const char* right) {
  read_until_different(Call(), left, right, SIZE_MAX, exactly);
  return real::strcmp(left, right);
}

HEDDLE_INTERCEPT(int, strncmp, const char* left, const char* right, size_t limit) {
  read_until_different(Call(), left, right, limit, exactly);
  return real::strncmp(left, right, limit);
}

HEDDLE_INTERCEPT(int, strcasecmp, const char* left, const char* right) {
  read_until_different(Call(), left, right, SIZE_MAX, ignoring_case);
  return real::strcasecmp(left, right);
}

HEDDLE_INTERCEPT(int, strncasecmp, const char* left, const char* right, size_t limit) {
  read_until_different(Call(), left, right, limit, ignoring_case);
  return real::strncasecmp(left, right, limit);
}

HEDDLE_INTERCEPT(int, strcoll, const char* left, const char* right) {
  read_until_different(Call(), left, right, SIZE_MAX, exactly);
  return real::strcoll(left, right);
}

HEDDLE_INTERCEPT(const char*, strchr, const char* text, int wanted) {
  return after_search(Call(), text, real::strchr(text, wanted));
}
HEDDLE_INTERCEPT_ALIAS(index, strchr);

HEDDLE_INTERCEPT(const char*, strchrnul, const char* text, int wanted) {
  return after_search(Call(), text, real::strchrnul(text, wanted));
}

HEDDLE_INTERCEPT(const char*, strrchr, const char* text, int wanted) {
  Call().read_string(text);
  return real::strrchr(text, wanted);
}
HEDDLE_INTERCEPT_ALIAS(rindex, strrchr);

HEDDLE_INTERCEPT(const char*, strstr, const char* text, const char* part) {
  const Call call;
  call.read_string(part);
  return after_search(call, text, real::strstr(text, part), real::strlen(part));
}

HEDDLE_INTERCEPT(const char*, strcasestr, const char* text, const char* part) {
  const Call call;
  call.read_string(part);
  return after_search(call, text, real::strcasestr(text, part), real::strlen(part));
}

HEDDLE_INTERCEPT(const char*, strpbrk, const char* text, const char* set) {
  const Call call;
  call.read_string(set);
  return after_search(call, text, real::strpbrk(text, set));
}

HEDDLE_INTERCEPT(size_t, strspn, const char* text, const char* set) {
  const Call call;
  call.read_string(set);
  return after_search(call, text, text + real::strspn(text, set)) - text;
}

HEDDLE_INTERCEPT(size_t, strcspn, const char* text, const char* set) {
  const Call call;
  call.read_string(set);
  return after_search(call, text, text + real::strcspn(text, set)) - text;
}

HEDDLE_INTERCEPT(char*, strcpy, char* to, const char* from) {
  before_copy(Call(), to, from);
  return real::strcpy(to, from);
}

HEDDLE_INTERCEPT(char*, stpcpy, char* to, const char* from) {
  before_copy(Call(), to, from);
  return real::stpcpy(to, from);
}

HEDDLE_INTERCEPT(char*, strncpy, char* to, const char* from, size_t size) {
  before_padded_copy(Call(), to, from, size);
  return real::strncpy(to, from, size);
}

HEDDLE_INTERCEPT(char*, stpncpy, char* to, const char* from, size_t size) {
  before_padded_copy(Call(), to, from, size);
  return real::stpncpy(to, from, size);
}

HEDDLE_INTERCEPT(char*, strcat, char* to, const char* from) {
  before_append(Call(), to, from);
  return real::strcat(to, from);
}

HEDDLE_INTERCEPT(char*, strncat, char* to, const char* from, size_t limit) {
  before_append(Call(), to, from, limit);
  return real::strncat(to, from, limit);
}

HEDDLE_INTERCEPT_SYMBOL("__strcpy_chk", char*, strcpy_chk, char* to, const char* from,
                        size_t room) {
  before_copy(Call(), to, from);
  return real::strcpy_chk(to, from, room);
}

HEDDLE_INTERCEPT_SYMBOL("__stpcpy_chk", char*, stpcpy_chk, char* to, const char* from,
                        size_t room) {
  before_copy(Call(), to, from);
  return real::stpcpy_chk(to, from, room);
}

HEDDLE_INTERCEPT_SYMBOL("__strncpy_chk", char*, strncpy_chk, char* to, const char* from,
                        size_t size, size_t room) {
  before_padded_copy(Call(), to, from, std::min(size, room));
  return real::strncpy_chk(to, from, size, room);
}

HEDDLE_INTERCEPT_SYMBOL("__stpncpy_chk", char*, stpncpy_chk, char* to, const char* from,
                        size_t size, size_t room) {
  before_padded_copy(Call(), to, from, std::min(size, room));
  return real::stpncpy_chk(to, from, size, room);
}

HEDDLE_INTERCEPT_SYMBOL("__strcat_chk", char*, strcat_chk, char* to, const char* from,
                        size_t room) {
  before_append(Call(), to, from);
  return real::strcat_chk(to, from, room);
}

HEDDLE_INTERCEPT_SYMBOL("__strncat_chk", char*, strncat_chk, char* to, const char* from,
                        size_t limit, size_t room) {
  before_append(Call(), to, from, limit);
  return real::strncat_chk(to, from, limit, room);
}

// An older glibc lacks these, and a configure script must not find them here.
#if __GLIBC_PREREQ(2, 38)
HEDDLE_INTERCEPT(size_t, strlcpy, char* to, const char* from, size_t room) {
  const Call call;
  call.read_string(from);
  call.write(to, size_within(from, room));
  return real::strlcpy(to, from, room);
}

HEDDLE_INTERCEPT(size_t, strlcat, char* to, const char* from, size_t room) {
  const size_t length = real::strnlen(to, room);
  if (length < room) before_append(Call(), to, from, room - length - 1);
  return real::strlcat(to, from, room);
}
#endif

HEDDLE_INTERCEPT(char*, strdup, const char* text) { return duplicate(Call(), text, SIZE_MAX); }

HEDDLE_INTERCEPT(char*, strndup, const char* text, size_t limit) {
  return duplicate(Call(), text, limit);
}

HEDDLE_INTERCEPT(char*, strtok_r, char* text, const char* delimiters, char** rest) {
  const Call call;
  call.read_string(delimiters);
  call.write(rest);
  const char* start = text == nullptr ? *rest : text;
  char* token = real::strtok_r(text, delimiters, rest);
  return after_token(call, start, token, *rest);
}

// Two threads that use strtok race on the place that it keeps between calls.
HEDDLE_INTERCEPT(char*, strtok, char* text, const char* delimiters) {
  static constinit char* strtok_position = nullptr;
  const Call call;
  call.read_string(delimiters);
  call.write(&strtok_position);
  const char* start = text == nullptr ? strtok_position : text;
  char* token = real::strtok_r(text, delimiters, &strtok_position);
  return after_token(call, start, token, strtok_position);
}

HEDDLE_INTERCEPT(char*, strsep, char** rest, const char* delimiters) {
  const Call call;
  call.read_string(delimiters);
  call.write(rest);
  char* token = real::strsep(rest, delimiters);
  return after_token(call, token, token, *rest);
}

}  // namespace heddle::runtime
